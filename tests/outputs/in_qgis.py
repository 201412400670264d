"""Run by test_qgis.py under QGIS's own Python: python in_qgis.py JOB ARGUMENTS. It prints what it finds as JSON."""

import json
import os
import sys
import zipfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def render(layers, path=None):
    """The number of colours that the layers are drawn in, and of labels."""
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    settings.setOutputSize(QSize(1100, 900))
    settings.setExtent(settings.fullExtent().buffered(settings.fullExtent().width() / 12 + 100))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    if path:
        image.save(path)
    pixels = image.constBits().asstring(4 * image.width() * image.height())
    return len(set(memoryview(pixels).cast("I"))), len(job.takeLabelingResults().allLabels())


def styles(geopackage, *names):
    found = {}
    for name in names:
        layer = QgsVectorLayer(f"{geopackage}|layername={name}", name)
        found[name] = {"aliases": [field.alias() for field in layer.fields()][1:]}
        if layer.isSpatial():
            colours, labels = render([layer])
            found[name].update(colours=colours, labels=labels, renderer=layer.renderer().type())
    return found


class Feedback(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.steps, self.cancel_at = [], cancel_at
        self.progressChanged.connect(self.steps.append)

    def pushInfo(self, text):
        if self.cancel_at and self.cancel_at in text:
            self.cancel()


def plugin(archive, program, inputs, out):
    zipfile.ZipFile(archive).extractall(out)
    sys.path += [out, f"{QgsApplication.pkgDataPath()}/python/plugins"]
    import fcsgeo_qgis
    import processing
    from processing.core.Processing import Processing
    from processing.core.ProcessingConfig import ProcessingConfig

    Processing.initialize()
    loaded = fcsgeo_qgis.classFactory(None)
    loaded.initGui()
    project = QgsProject.instance()
    found = {"help": {algorithm.name(): len(algorithm.shortHelpString()) for algorithm in loaded.provider.algorithms()}}

    def run(name, feedback=None, **parameters):
        context = QgsProcessingContext()
        context.setProject(project)
        try:
            return processing.run(f"fcsgeo:{name}", parameters, context=context, feedback=feedback or Feedback())
        except QgsProcessingException as error:
            return str(error)

    study = f"{inputs}/small.toml"
    Path(out, "removed").touch()
    ProcessingConfig.setSettingValue("FCSGEO_PROGRAM", f"{out}/removed")
    Path(out, "removed").unlink()
    found["missing"] = run("run", STUDY=study, FOLDER=out)
    ProcessingConfig.setSettingValue("FCSGEO_PROGRAM", program)
    # As QGIS sets them on Windows and macOS. Any of them would break the program.
    os.environ.update(
        dict.fromkeys(("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), f"{out}/qgis-own")
    )

    found["cancelled"] = run("run", Feedback("[2/6]"), STUDY=study, FOLDER=f"{out}/cancelled")
    found["cancelled_wrote"] = Path(f"{out}/cancelled/maps").exists()
    found["bad"] = run("run", STUDY=study, FOLDER=out, SETTINGS="siting.staions=3")
    found["run"] = run("run", STUDY=study, FOLDER=out, SETTINGS="siting.stations=1")

    zones = QgsVectorLayer(f"{inputs}/zones.gpkg", "zones")
    zones.setSubsetString("residents > 5000")
    feedback = Feedback()
    found["plan"] = run(
        "plan",
        feedback,
        ROADS=f"{inputs}/roads.gpkg",
        ZONES=zones,
        WEIGHT="residents",
        STATIONS=3,
        OUTLETS=12,
        NAME="My plan",
        FOLDER=out,
    )
    found["steps"] = feedback.steps
    group = project.layerTreeRoot().children()[0]
    found["loaded"] = {node.name(): node.layer().featureCount() for node in group.children()}
    found["drawn"] = render(group.checkedLayers())

    sized = run("size", INPUT=group.children()[0].layer(), OUTLETS=20, OUTPUT=f"{out}/sized.gpkg")
    found["sized"] = [
        feature["outlets"] for feature in QgsVectorLayer(sized["OUTPUT"]).getFeatures() if feature.hasGeometry()
    ]
    loaded.unload()
    found["unloaded"] = QgsApplication.processingRegistry().providerById("fcsgeo") is None
    return found


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps({"styles": styles, "plugin": plugin}[sys.argv[1]](*sys.argv[2:])), flush=True)
    os._exit(0)  # QGIS may crash while Python tears its objects down
