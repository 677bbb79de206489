"""One small adapter for each outside format. The first that `recognises` a file is the one to `read` it."""

from geo_skyrad.tables.providers import (
    bsrn,
    cams,
    dede,
    epw,
    nsrdb,
    open_meteo,
    pangaea,
    power,
    pvgis,
    solargis,
    solcast,
    tmy3,
    toa5,
)

# BSRN's files are no tables, so they come before anything asks for rows.
PROVIDERS = {
    bsrn: "a BSRN file", epw: "an EPW file", pangaea: "a BSRN file from PANGAEA", cams: "a CAMS export",
    open_meteo: "an Open-Meteo download", nsrdb: "an NSRDB or SAM file", tmy3: "a TMY3 file", pvgis: "a PVGIS download",
    power: "a NASA POWER download", solargis: "a Solargis file", solcast: "a Solcast download",
    toa5: "a Campbell TOA5 file", dede: "the energy department's workbook",
}  # fmt: skip
