"""Small generated files in the shapes that publishers use."""

import pandas as pd

DAYS = pd.date_range("2024-01-30", "2024-02-02")
TMAX_C, TMIN_C = [31.5, 4.2, 0.4, 28.0], [11.0, -3.5, -0.6, 19.9]
WEATHER = list(zip(DAYS, TMAX_C, TMIN_C, strict=True))
ENDS = pd.date_range("2024-07-31 00:30", periods=48, freq="30min")
MW = [20 + number % 7 / 2 for number in range(48)]
LOAD = list(zip(ENDS, MW, strict=True))


def text(*lines):
    return "\n".join(lines) + "\n"


def _tenths(degrees):
    return f"{round(degrees * 10):5d}"


def _month_row(month, element, values):
    by_day = {day.day: value for day, value in zip(DAYS, values, strict=True) if day.month == month}
    cells = (f"{_tenths(by_day[day])}  a" if day in by_day else "-9999   " for day in range(1, 32))
    return f"ASN000999992024{month:02d}{element}{''.join(cells)}"


GHCN = {
    "by day": text(
        '"STATION","DATE","LATITUDE","NAME","TMAX","TMAX_ATTRIBUTES","TMIN","TMIN_ATTRIBUTES"',
        *(
            f'"ASN00099999","{d:%F}","-33.8","TOWN, AS","{_tenths(x)}",",,a","{_tenths(n)}",",,a"'
            for d, x, n in WEATHER
        ),
    ),
    "by element": text(
        *(
            f"ASN00099999,{day:%Y%m%d},{element},{round(value * 10)},,,a,"
            for day, high, low in WEATHER
            for element, value in (("PRCP", 99), ("TMAX", high), ("TMIN", low))
        )
    ),
    "fixed width": text(
        *(_month_row(month, *own) for month in (1, 2) for own in (("PRCP", TMAX_C), ("TMAX", TMAX_C), ("TMIN", TMIN_C)))
    ),
}
SILO = {
    "standard": text(
        '"17701231" 365 "31/12/1770" -9.9 999 -9.9 999',
        '" * Patched Point data for station: 99999 TOWN    Lat: -27.18 Long: 151.26"',
        *['" "'] * 70,
        "Date       Day Date2      T.Max Smx T.Min Smn Radn   Ssl",
        "(yyyymmdd)  () (ddmmyyyy)  (oC)  ()  (oC)  () (MJ/m2) ()",
        *(f"{d:%Y%m%d} {d.day_of_year:5d} {d:%d-%m-%Y} {x:5.1f}  25 {n:5.1f}  25  21.0  42" for d, x, n in WEATHER),
    ),
    "apsim": text(
        "[weather.met.weather]",
        "!station number = 099999",
        "year  day radn  maxt   mint  rain",
        " ()   () (MJ/m^2) (oC)  (oC)  (mm)",
        *(f"{day.year} {day.day_of_year:3d} 21.0 {high} {low} 0.0" for day, high, low in WEATHER),
    ),
    "csv": text(
        "station,YYYY-MM-DD,max_temp,max_temp_source,min_temp,min_temp_source,radiation,radiation_source,metadata",
        *(f'99999,{day:%F},  {high},0,  {low},0,  21.0,42,"name=TOWN, EAST"' for day, high, low in WEATHER),
    ),
}


def bureau_half_hourly(standard, local, quality="N"):
    stamp = "Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local"
    return text(
        f"hm,Station Number,{stamp} time,{stamp} standard time,Air Temperature in degrees C,Quality,#",
        *(
            f"hm, 66037,{wall:%Y,%m,%d,%H,%M},{moment:%Y,%m,%d,%H,%M},{number:5.1f},{quality if number == 1 else 'N'},#"
            for number, (moment, wall) in enumerate(zip(standard, local, strict=True))
        ),
    )


def aemo_report(*tables):
    """Each table is its name, its header and its rows."""
    rows = [f"{'D' if n else 'I'},{name},1,{row}" for name, *own in tables for n, row in enumerate(own)]
    return text("C,NEMP.WORLD,REPORT,AEMO,PUBLIC,2024/08/01,04:00:00", *rows, f'C,"END OF REPORT",{len(rows) + 2}')


POSTCODE_PV = text(
    "Small Unit Postcode,Historic Total Rated Power Output In kW (2001 - 2010),Jan 2011 - Rated Power Output In kW,"
    "Feb 2011 - Rated Power Output In kW,Total Rated Power Output In kW",
    "0999,10.000,1.000,2.000,13.000",
    '9998,"1,000.000",100.000,0.000,"1,100.000"',
)
_TIMES = ",".join(f"{end:%H:%M}".replace("00:00", "24:00") for end in ENDS)

BY_FORMAT = {
    ("load", "plain"): text("site,timestamp,demand_mw", *(f"North,{end},{mw}" for end, mw in LOAD)),
    ("load", "column_per_site"): text("timestamp,North (MW),South (MW)", *(f"{end},{mw},1" for end, mw in LOAD)),
    ("load", "day_per_row"): text(f"Zone Substation,Date,unit,{_TIMES}", f"North,31JUL2024,MW,{str(MW)[1:-1]}"),
    ("load", "date_and_period"): text(
        "site,date,period,demand_mw", *(f"North,2024-07-31,{number + 1},{mw}" for number, mw in enumerate(MW))
    ),
    ("load", "aemo_price_and_demand"): text(
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP", *(f"SA1,{end:%Y/%m/%d %T},{mw},80" for end, mw in LOAD)
    ),
    ("load", "aemo_report"): aemo_report(
        (
            "OPERATIONAL_DEMAND,ACTUAL",
            "REGIONID,INTERVAL_DATETIME,OPERATIONAL_DEMAND",
            *(f"SA1,{e},{mw}" for e, mw in LOAD),
        )
    ),
    ("load", "nem12"): text(
        "100,NEM12,202408010300,FROM,TO",
        "200,NMI0000001,E1,E1,E1,N1,M1,MWh,30,",
        f"300,20240731,{','.join(str(mw / 2) for mw in MW)},A,,,20240801010000,",
        "900",
    ),
    ("load", "no_header"): text(*(f"{end:%d/%m/%Y %T},{mw}" for end, mw in LOAD)),
    ("load", "site_over_measures"): text(
        ",North,,South,", "Time,MW,MVAr,MW,MVAr", *(f"{e},{mw},3,1,2" for e, mw in LOAD)
    ),
    ("weather", "plain"): text("station,date,tmax_c,tmin_c", *(f"airport,{d:%F},{x},{n}" for d, x, n in WEATHER)),
    ("weather", "bom_daily"): text(
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Maximum temperature (Degree C),Quality",
        *(f"IDCJAC0010,099999,{day:%Y,%m,%d},{high},Y" for day, high, _ in WEATHER),
    ),
    ("weather", "silo"): SILO["standard"],
    ("weather", "ghcn_daily"): GHCN["fixed width"],
    ("temperature", "bom_half_hourly"): bureau_half_hourly(ENDS, ENDS),
    ("pv_capacity", "cer_postcodes"): POSTCODE_PV,
    ("drivers", "plain"): text("year,population", "2023,100", "2024,101"),
    ("drivers", "years_across"): text("driver,2022-23,2023-24", "population,100,101"),
    ("drivers", "abs_time_series"): text(",Population ;", "Frequency,Annual", "Series ID,A0000001X", "2024-06-01,101"),
    ("outages", "plain"): text("site,start,end", "North,2024-02-03 23:40,2024-02-04 00:25"),
    ("outages", "outage_log"): text(
        "Date,Power System,Time Off (HH:MM),Time On (HH:MM)", "23/02/2024,North,23:40,00:25"
    ),
}
