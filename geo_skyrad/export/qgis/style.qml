<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|Notes">
{% if notice %}
<userNotes value="{{ notice }}"/>
{% endif %}
{{ pipe }}
</qgis>
