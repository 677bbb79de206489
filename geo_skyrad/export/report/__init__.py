"""report.html: one page that works offline, in English and Thai."""
