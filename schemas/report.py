"""What the report and the user's template workbook are made from."""

from gridcast_pipeline.schemas.base import Table, column


class SiteSummaries(Table):
    """Each site's headline forecast, in the main scenario. Its peak is that of the season with the highest POE10."""

    site: str = column("The site or group.", unique=True)
    first_energy_mwh: float = column("POE50 energy in the first forecast year.")
    last_energy_mwh: float = column("POE50 energy in the last.")
    energy_growth: float = column("Compound yearly growth between them, if both are positive.", nullable=True)
    energy_method: str = column("The method that made the baseline.")
    season: str = column("The season of the peak. Blank if there is no peak forecast.", default="")
    first_peak_mw: float = column("The POE50 peak in the first season that is wholly forecast.", nullable=True)
    last_peak_mw: float = column("The POE50 peak in the last.", nullable=True)
    peak_growth: float = column("Compound yearly growth between them, if both are positive.", nullable=True)
    last_poe10_mw: float = column("The POE10 peak in the last forecast season.", nullable=True)
    peak_method: str = column("The method that made its baseline.", default="")
    rating_mva: float = column("The firm rating, or else the total, when headroom is least.", nullable=True)
    headroom_mva: float = column("That rating less the POE10 peak.", nullable=True)
    rating_mw: float = column("The same rating, at that peak's power factor.", nullable=True)
    headroom_mw: float = column("The same headroom, at that power factor.", nullable=True)
    first_above: str = column("The season and year in which the POE10 peak first passes a rating.", default="")
    planned_loads: str = column("The largest planned spot loads in the peak, with their first years.", default="")


class SiteSections(Table):
    """Each site's part of `report.html`."""

    site: str = column("The site or group.", unique=True)
    html: str = column("Its charts and tables.")


class HistorySections(Table):
    """The part of each site's section that shows its readings and their repairs."""

    site: str = column("The site or group.", unique=True)
    html: str = column("Its charts and tables.")


class DetailSections(Table):
    """The further charts of the sites that the report shows in detail."""

    site: str = column("The site or group.", unique=True)
    html: str = column("Its charts and tables.")


class TemplateMapping(Table):
    """Which result goes into which cells of the user's template workbook, as read."""

    source_file: str = column("The file that the row came from.")
    source_row: int = column("Its row there, as a spreadsheet counts.")
    sheet: str = column("The template's sheet.")
    cell: str = column("A cell, or a range in one row or column, which takes consecutive years.")
    table: str = column("The result table.")
    field: str = column("Its column, or `year` for the years' names.")
    for_site: str = column("The site or group. It may be blank if the table has only one, as may the next three.")
    scenario: str = column("The scenario.")
    season: str = column("The season.")
    poe: str = column("The POE level.")
    year: str = column("The year of the first cell. Blank for the first forecast year, or for the latest history.")
    unit: str = column("The unit to write. Blank for the column's own.")


class TemplateCells(Table):
    """Every cell that is written into the template, with the row of the mapping that asked for it."""

    source_file: str = column("The mapping.")
    source_row: int = column("Its row there, as a spreadsheet counts.")
    sheet: str = column("The template's sheet.")
    cell: str = column("The cell.")
    year: int = column("The year of the result.")
    value: float = column("The number, in the unit that the mapping names.", nullable=True)
    text: str = column("The text, if the result is not a number.", default="")

    class Config:
        unique = ("sheet", "cell")
