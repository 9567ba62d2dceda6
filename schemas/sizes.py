"""How the sizes of a site's inputs compare."""

from gridcast_pipeline.schemas.base import Table, column


class InputSizes(Table):
    """Each input that is so much larger or smaller than its site's load that a wrong unit is the likely cause."""

    site: str = column("The site or group.")
    subject: str = column("What its load was compared with.")
    size_mw: float = column("The size of that. Energy is taken as its average over the period.")
    load_mw: float = column("The demand that the site passes 1% of the time, in its last twelve months.")
