{# Gaps are painted, or the layer underneath would show through them as if it were this one. #}
<pipe>
{% if scale.classes %}
  <rasterrenderer type="paletted" band="1" opacity="1" alphaBand="-1" nodataColor="{{ no_data|rgb }},255">
    <colorPalette>
    {% for value, colour, label in items %}
      <paletteEntry value="{{ value|int }}" color="{{ colour }}" alpha="255" label="{{ label }}"/>
    {% endfor %}
    </colorPalette>
  </rasterrenderer>
{% else %}
  <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" nodataColor="{{ no_data|rgb }},255"
                  classificationMin="{{ scale.values[0] }}" classificationMax="{{ scale.values[-1] }}">
    <minMaxOrigin><limits>None</limits><extent>WholeRaster</extent></minMaxOrigin>
    <rastershader>
      <colorrampshader colorRampType="INTERPOLATED" classificationMode="2" clip="0"
                       minimumValue="{{ scale.values[0] }}" maximumValue="{{ scale.values[-1] }}">
      {% for value, colour, label in items %}
        <item value="{{ value }}" color="{{ colour }}" alpha="255" label="{{ label }}"/>
      {% endfor %}
        <rampLegendSettings useContinuousLegend="0"/>
      </colorrampshader>
    </rastershader>
  </rasterrenderer>
{% endif %}
</pipe>
