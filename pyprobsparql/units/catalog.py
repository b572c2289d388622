"""The units that have a name of their own. Every other is a product of powers of these."""

from dataclasses import dataclass
from typing import NamedTuple


class Prefix(NamedTuple):
    symbol: str
    name: str
    exponent: int


NO_PREFIX = Prefix("", "", 0)
PREFIXES = (
    *map(Prefix, "QRYZEP", ("quetta", "ronna", "yotta", "zetta", "exa", "peta"), range(30, 0, -3)),
    *map(Prefix, "TGMk", ("tera", "giga", "mega", "kilo"), range(12, 0, -3)),
    *map(Prefix, ("h", "da", "d", "c"), ("hecto", "deca", "deci", "centi"), (2, 1, -1, -2)),
    *map(Prefix, "mµnpf", ("milli", "micro", "nano", "pico", "femto"), range(-3, -18, -3)),
    *map(Prefix, "azyrq", ("atto", "zepto", "yocto", "ronto", "quecto"), range(-18, -33, -3)),
)
ALL = " ".join(prefix.symbol for prefix in PREFIXES)


@dataclass(frozen=True, eq=False)
class Named:
    """Each text is a list with spaces between. Its first entry is the one that we write."""

    symbols: str
    """These are read in their case, and `words` in any case, also in the plural."""
    definition: str
    """A name of pint's, perhaps after a factor. A scale that converts to no other has none."""
    om: str = ""
    qudt: str = ""
    words: str = ""
    """An underscore stands for a space, a hyphen or nothing."""
    prefixes: str = ""
    """Those that its symbols take. With all of them on every unit, `ft` would be a femtotonne."""

    @property
    def symbol(self) -> str:
        return self.symbols.split()[0]


def _si(symbols: str, name: str, qudt: str, words: str = "", om: str = "") -> Named:
    return Named(symbols, name, om or name, qudt, f"{name} {words}", ALL)


SI = (
    _si("m", "metre", "M", "meter"),
    _si("g", "gram", "GM", "gramme"),
    _si("s sec", "second", "SEC", "sec", om="second-Time"),
    _si("A", "ampere", "A", "amp"),
    _si("K", "kelvin", "K", "°_K deg_K degree_K degree_kelvin"),
    _si("mol", "mole", "MOL"),
    _si("cd", "candela", "CD"),
    _si("rad", "radian", "RAD"),
    _si("sr", "steradian", "SR"),
    _si("Hz", "hertz", "HZ", "hz"),
    _si("N", "newton", "N"),
    _si("Pa", "pascal", "PA"),
    _si("J", "joule", "J"),
    _si("W", "watt", "W"),
    _si("C", "coulomb", "C"),
    _si("V", "volt", "V"),
    _si("F", "farad", "FARAD"),
    _si("Ω ohm Ohm", "ohm", "OHM"),
    _si("S", "siemens", "S"),
    _si("Wb", "weber", "WB"),
    _si("T", "tesla", "T"),
    _si("H", "henry", "H", "henries"),
    _si("lm", "lumen", "LM"),
    _si("lx", "lux", "LUX"),
    _si("Bq", "becquerel", "BQ"),
    _si("Gy", "gray", "GRAY"),
    _si("Sv", "sievert", "SV"),
    _si("kat", "katal", "KAT"),
    _si("L l", "litre", "L", "liter"),
)

_OTHERS = (
    # length, area and volume
    Named('in IN " ′′', "inch", "inch-International", "IN", "inch inches", "µ"),  # noqa: RUF001
    Named("ft FT", "foot", "foot-International", "FT", "foot feet"),
    Named("yd", "yard", "yard-International", "YD", "yard"),
    Named("mi", "mile", "mile-Statute", "MI", "mile"),
    Named("nmi", "nautical_mile", "nauticalMile-International", "MI_N", "nautical_mile"),
    Named("mil", "thou", "mil-Length", "MIL_Length MilLength", "mil thou"),  # pint's is an angle
    Named("Å", "angstrom", "angstrom", "ANGSTROM", "angstrom ångström"),
    Named("au AU", "astronomical_unit", "astronomicalUnit", "AU", "astronomical_unit"),
    Named("ly", "light_year", "lightYear", "LY", "light_year"),
    Named("parsec", "parsec", "parsec", "PARSEC", "parsec"),  # `pc` is as often a piece
    Named("ha", "hectare", "hectare", "HA", "hectare"),
    Named("acre", "4046.8564224 centiare", "acre-International", "AC", "acre"),
    Named("barn", "barn", "barn", "BARN", "barn"),
    Named("gal", "gallon", "gallon-US", "GAL_US", "gallon US_gallon US_gal"),
    Named("gal_UK", "imperial_gallon", "gallon-Imperial", "GAL_UK GAL_IMP", "imperial_gallon"),
    Named("fl_oz", "fluid_ounce", "fluidOunce-US", "OZ_VOL_US", "fluid_ounce fl_oz"),
    Named("bbl", "oil_barrel", "barrel-US", "BBL BBL_US BBL_US_PET", "oil_barrel"),
    # mass
    Named("t", "metric_ton", "tonne", "TONNE TON_Metric", "tonne metric_ton", "M G"),
    Named("lb lbm", "pound", "poundAvoirdupois", "LB LB_M", "pound lb"),
    Named("oz", "ounce", "ounceAvoirdupois", "OZ OZ_M", "ounce"),
    Named("grain", "grain", "grain", "GRAIN", "grain"),
    Named("slug", "slug", "slug", "SLUG", "slug"),
    Named("carat", "carat", "carat-Mass", "CARAT", "carat"),
    Named("short_ton", "short_ton", "ton-Short", "TON_SHORT TON_US", "short_ton"),
    Named("long_ton", "long_ton", "ton-Long", "TON_LONG TON_UK", "long_ton"),
    Named("u Da amu", "dalton", "unifiedAtomicMassUnit", "U DA AMU", "dalton"),
    # time, speed and acceleration
    Named("min", "minute", "minute-Time", "MIN", "minute mins"),
    Named("h", "hour", "hour", "HR", "hour hr"),
    Named("d", "day", "day", "DAY", "day"),
    Named("wk", "week", "week", "WK", "week"),
    Named("yr", "julian_year", "", "YR", "year yr", "k M G"),
    Named("gregorian_year", "gregorian_year", "year", "", "gregorian_year"),
    Named("kn", "knot", "knot-International", "KN", "knot"),
    Named("g_n", "standard_gravity", "", "G", "standard_gravity"),
    Named("Gal", "galileo", "gal", "GALILEO", "galileo", "m µ"),
    # angle
    Named("°", "degree", "degree", "DEG", "degree deg"),
    Named("arcmin", "arcminute", "minute-Angle", "ARCMIN MIN_Angle", "arc_minute arc_min"),
    Named("arcsec", "arcsecond", "second-Angle", "ARCSEC", "arc_second arc_sec", "m µ"),
    Named("gon", "grade", "gon", "GON GRAD", "gon gradian", "m"),
    Named("rev", "turn", "revolution", "REV", "revolution rev turn"),
    # temperature
    Named("°C", "degC", "degreeCelsius", "DEG_C", "celsius °_C deg_C degree_C degree_celsius"),
    Named(
        "°F", "degF", "degreeFahrenheit", "DEG_F", "fahrenheit °_F deg_F degree_F degree_fahrenheit"
    ),
    Named("°R", "degR", "degreeRankine", "DEG_R", "rankine °_R deg_R degree_R degree_rankine"),
    Named("Δ°C", "delta_degC", words="Δ_°C delta_°C delta_deg_C"),
    Named("Δ°F", "delta_degF", words="Δ_°F delta_°F delta_deg_F"),
    # force and pressure
    Named("lbf", "force_pound", "pound-Force", "LB_F", "pound_force lbf lb_f", "k"),
    Named("ozf", "force_ounce", "", "OZ_F", "ounce_force"),
    Named("kip", "kip", "kip", "KIP_F", "kip"),
    Named("kgf kp", "force_kilogram", "", "KiloGM_F", "kilogram_force kilopond"),
    Named("gf", "force_gram", "", "GM_F", "gram_force"),
    Named("dyn", "dyne", "dyne", "DYN", "dyne"),
    Named("pdl", "poundal", "poundal", "PDL", "poundal"),
    Named("bar", "bar", "bar", "BAR", "bar", "k d m µ"),
    Named("atm", "atmosphere", "atmosphere-Standard", "ATM", "atmosphere", "µ"),
    Named("psi", "psi", "", "PSI", "psi", "k M"),
    Named("ksi", "ksi", words="ksi"),
    Named("Torr torr", "torr", "torr", "TORR", "torr", "m µ"),
    Named("mmHg", "mmHg", "millimetreOfMercury", "MilliM_HG", "mm_Hg"),
    Named("inHg", "inHg", "", "IN_HG", "in_Hg"),
    Named("mmH2O", "9.80665 pascal", "", "MilliM_H2O", "mm_H2O"),
    Named("cmH2O", "98.0665 pascal", "", "CentiM_H2O", "cm_H2O"),
    Named("inH2O", "249.08891 pascal", "", "IN_H2O", "in_H2O"),
    # energy and power
    Named("eV", "electron_volt", "electronvolt", "EV", "electron_volt", "P T G M k m µ n"),
    Named("E_h", "hartree", "", "E_h", "hartree"),
    Named("erg", "erg", "erg", "ERG", "erg"),
    Named("cal", "calorie", "calorie-Thermochemical", "CAL_TH", "calorie", "k M G"),
    Named("cal_IT", "cal_it", "calorie-InternationalTable", "CAL_IT", "", "k"),
    Named("Btu BTU", "Btu_it", "BritishThermalUnit-InternationalTable", "BTU_IT", "btu", "k"),
    Named("hp HP", "horsepower", "horsepower-British", "HP", "horsepower"),
    Named("PS", "metric_horsepower", "horsepower-Metric", "HP_Metric", "metric_horsepower"),
    Named("VA", "volt_ampere", "", "VA", "", "M k m"),
    # viscosity, magnetism and radiation
    Named("P", "poise", "poise", "POISE", "poise", "c m µ"),
    Named("St", "stokes", "stokes", "ST", "stokes", "c"),
    Named("G", "1e-4 tesla", "gauss", "GAUSS", "gauss", "k m µ"),  # pint's is of no SI kind
    Named("Mx", "1e-8 weber", "maxwell", "MX", "maxwell"),
    Named("Ci", "curie", "curie", "CI", "curie", "k m µ n p"),
    Named("rem", "rem", "rem", "REM", "", "m µ"),
    Named("c", "speed_of_light"),
    Named("C_90", "conventional_coulomb_90"),
    # ratios
    Named("1", "count", "one", "ONE UNITLESS FRACTION", "one unitless dimensionless"),
    Named("%", "1e-2 count", "percent", "PERCENT", "percent per_cent pct"),
    Named("‰", "1e-3 count", "", "PERMILLE", "per_mille"),
    Named("ppm", "1e-6 count", "partsPerMillion", "PPM", "ppm part_per_million"),
    Named("ppb", "1e-9 count", "", "PPB", "ppb part_per_billion"),
    # scales
    Named("HV", "", "HardnessVickers", words="vickers"),  # the paper's IRI, which OM does not have
    *(Named(hardness, "") for hardness in ("HB", "HBW", "HK", "HRA", "HRB", "HRC")),
    Named("dB", "", "decibel", "DeciB", "decibel"),
    Named("dBm", "", "", "DeciB_M"),
    Named("pH", "", "", "PH"),
)

NAMED = SI + _OTHERS


class Term(NamedTuple):
    """A power of a named unit with its prefix."""

    prefix: Prefix
    named: Named
    power: int = 1

    def raised(self, power: int) -> "Term":
        return self._replace(power=self.power * power)


Terms = tuple[Term, ...]
