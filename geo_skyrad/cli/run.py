from geo_skyrad.cli import ingest_options as imagery
from geo_skyrad.cli import method_options as method
from geo_skyrad.cli import product_options as product
from geo_skyrad.cli.map import print_contents

_SELECTION = ("region", "name_field", "resolution", "band", "start", "end", "every", "reader", "endpoint", "keep_raw")


def command(
    sources: imagery.Sources,
    out: product.Out,
    region: imagery.Region = "thailand",
    name_field: imagery.NameField = None,
    resolution: imagery.Resolution = 0.03,
    band: imagery.Band = None,
    start: imagery.Start = None,
    end: imagery.End = None,
    every: imagery.Every = None,
    reader: imagery.Reader = None,
    endpoint: imagery.Endpoint = None,
    keep_raw: imagery.KeepRaw = None,
    at: product.At = None,
    planes: product.Planes = None,
    ground: method.Ground = "robust",
    cloud: method.Cloud = "robust",
    calibration: method.Calibration = None,
    turbidity: method.Turbidity = None,
    sky_model: product.SkyModel = "tropical",
    cie_type: product.CieType = None,
    albedo: product.Albedo = 0.2,
    pitch: product.Pitch = 35,
    pv: product.Pv = None,
    daylight: product.Daylight = False,
    efficacy: product.Efficacy = "perez",
    workers: imagery.Workers = None,
    scheduler: imagery.Scheduler = None,
    dry_run: imagery.DryRun = False,
) -> None:
    """Ingest imagery into DIR/archive, then map all that it holds.

    Only what the archive lacks is read, so an interrupted run is finished by giving the same command again.
    """
    options = product.keywords(locals())
    from geo_skyrad.workflows.ingest import estimate_ingest
    from geo_skyrad.workflows.run import ARCHIVE, run

    if options.pop("dry_run"):
        selection = {name: options[name] for name in _SELECTION if name in options}
        imagery.print_estimate(estimate_ingest(sources, out / ARCHIVE, **selection))
    else:
        print_contents(run(**options), out)
