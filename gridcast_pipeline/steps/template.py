"""The stages that read the mapping of the user's own workbook, and find the value of each mapped cell."""

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.outputs.report.forecasts import records
from gridcast_pipeline.outputs.report.template import book, lookup, mapping
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.report import TemplateCells, TemplateMapping

TEMPLATE, MAPPING = "template", "template_mapping"


def read_mapping(job: Job) -> Output:
    if job.files:
        yield TemplateMapping, mapping.read_mapping(job.files, job.study)


def check_template(job: Job) -> Output:
    inputs = job.study.inputs
    if len(job.files) > 1:
        raise InputError(Problem("The study has more than one template.", "Keep one.", job.files[1].name))
    if inputs.template_mapping and not inputs.template:
        remedy = f"Add [[inputs.{TEMPLATE}]] with the path of the workbook."
        raise InputError(Problem("The mapping has no template.", remedy, inputs.template_mapping[0].path))
    if inputs.template and not inputs.template_mapping:
        remedy = f"Add [[inputs.{MAPPING}]] with the path of a table that says what goes in which cell."
        raise InputError(Problem("The template has no mapping.", remedy, inputs.template[0].path))
    if job.files:
        book.check_cells(list(records(job.table(TemplateMapping))), job.files[0], job.study.limits, job.notices)
    return ()


def find_cells(job: Job) -> Output:
    if rows := list(records(job.table(TemplateMapping))):
        yield TemplateCells, lookup.look_up(rows, job.table, job.timeline, job.notices)


INPUT_STAGES = (
    Stage(
        MAPPING,
        "inputs",
        "The mapping of results to cells, checked against the user's template workbook.",
        (TemplateMapping,),
        (
            Step(read_mapping, Over.STUDY, settings=("limits",), files=MAPPING),
            Step(check_template, Over.STUDY, (TemplateMapping,), ("inputs", "limits"), files=TEMPLATE),
        ),
    ),
)
STAGES = (
    Stage(
        "template_cells",
        "tables",
        "The value of every mapped cell of the user's template workbook. It runs when the study has one.",
        (TemplateCells,),
        (Step(find_cells, Over.STUDY, (TemplateMapping, *mapping.TABLES.values())),),
    ),
)
