"""Producers that need no more than a table of names."""

from marine_atlas.sources.producers.producer import SI, Producer, has_any, has_format

COPERNICUS = Producer(
    "Copernicus Marine",
    has_any("VHM0", "VTM10", "VTPK", "VTM02", "VMDR", "uo", "vo", "SLEV"),
    wave={"hm0": "VHM0", "te": "VTM10", "tp": "VTPK", "t02": "VTM02", "direction": "VMDR"},
    tide={"u": "uo", "v": "vo", "level": "zos|SLEV"},
    units=SI,
    wave_direction="from",
)

NORA3 = Producer(
    "NORA3",
    lambda dataset: "thq" in dataset.variables or {"hs", "tmp", "tm1"} <= set(dataset.variables),
    wave={"hm0": "hs", "te": "tmp", "tp": "tp", "t01": "tm1", "t02": "tm2", "direction": "thq"},
    units=SI,
    wave_direction="to",
)

WPTO = Producer(
    "DOE WPTO",
    lambda dataset: has_format("wpto")(dataset) or "significant_wave_height_0" in dataset.variables,
    wave={"power": "omni-directional_wave_power"},
    units={**SI, "power": "W m-1"},
    wave_direction="from",
)

NDBC = Producer(
    "NDBC",
    has_format("ndbc"),
    wave={"hm0": "WVHT", "tp": "DPD", "t02": "APD", "direction": "MWD"},
    units=SI,
    wave_direction="from",
)

SAM = Producer("SAM", has_format("sam"), units=SI, wave_direction="from")
COOPS = Producer("NOAA CO-OPS", has_format("coops"))
PROFILER = Producer(
    "current profiler",
    has_format("profiler"),
    tide={
        role: role
        for role in (
            "u",
            "v",
            "u_layers",
            "v_layers",
            "level",
            "depth",
            "turbulence_intensity",
            "turbulent_energy",
        )
    },
)
TABLE = Producer("table", has_format("table"))
CF = Producer("CF", lambda dataset: True)
