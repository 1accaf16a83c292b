"""The sections of a PSS/E RAW file in each revision, and the fields of their records."""

OLDEST, NEWEST = 29, 36

RATES = "RATE " + "_ " * 11  # revision 34 has twelve ratings where there were three
OWNERS = "_ " * 8


def order(revision: int) -> list[str]:
    """The sections that are read or must be passed over. Nothing after them changes a flow."""
    middle = ["impedance correction", "multi-terminal DC", "multi-section line", "zone"]
    middle += ["inter-area transfer", "owner", "FACTS device"]
    links = ["transformer", "area", "two-terminal DC", "VSC DC"]
    if revision <= 30:
        return ["bus", "load", "generator", "branch", *links, "switched shunt", *middle]
    first = ["bus", "load", "fixed shunt", "generator", "branch"]
    if revision >= 36:
        first[3:] = "voltage droop", "generator", "rating set", "branch"
    if revision >= 34:
        first.append("switching device")
    return [*first, *links, *middle, "switched shunt", "GNE device", "induction machine"]


# What a comment such as "BEGIN SWITCHED SHUNT DATA" has in it, for each section.
KEYWORDS = {
    "switched shunt": "SWITCHED SHUNT",
    "fixed shunt": "SHUNT",
    "voltage droop": "DROOP",
    "rating set": "RATING",
    "load type": "LOAD TYPE",
    "switching device": "SWITCHING",
    "impedance correction": "CORRECTION",
    "two-terminal DC": "TWO.TERMINAL",
    "multi-terminal DC": "MULTI.TERMINAL",
    "VSC DC": "VSC|VOLTAGE SOURCE",
    "multi-section line": "MULTI.SECTION",
    "inter-area transfer": "TRANSFER",
    "FACTS device": "FACTS",
    "GNE device": "GNE",
    "induction machine": "INDUCTION",
    "substation": "SUBSTATION",
    "branch": "BRANCH",
    **{n: n.upper() for n in ("transformer", "generator", "load", "bus", "area", "zone", "owner")},
}

# For each kind of record, its fields from each revision on. A quote marks text, _ is a number
# that is not used, and ... stands for further fields.
FIELDS = {
    "header": {29: "IC SBASE REV _ _ BASFRQ ..."},
    "bus": {
        29: "I 'NAME BASKV IDE GL BL AREA _ VM VA ...",
        31: "I 'NAME BASKV IDE AREA _ _ VM VA NVHI NVLO ...",
    },
    "load": {
        29: "I 'ID STATUS _ _ PL QL IP IQ YP YQ ...",
        34: "I 'ID STATUS _ _ PL QL IP IQ YP YQ _ _ _ DGENP DGENQ DGENF ...",
    },
    "load type": {29: "'NAME 'DESCRIPTION"},
    "fixed shunt": {29: "I 'ID STATUS GL BL 'NAME"},
    "voltage droop": {29: "'NAME STATUS _ _ _ _ _ _ _ _"},
    "generator": {
        29: f"I 'ID PG QG QT QB VS IREG MBASE ZR ZX RT XT _ STAT _ PT PB {OWNERS} WMOD WPF ...",
        35: f"I 'ID PG QG QT QB VS IREG _ MBASE ZR ZX RT XT _ STAT _ PT PB _ {OWNERS} WMOD WPF ...",
        36: f"I 'ID PG QG QT QB VS IREG _ MBASE ZR ZX RT XT _ STAT _ PT PB _ {OWNERS} WMOD WPF "
        "'DROOP ...",
    },
    "rating set": {29: f"'NAME 'DESCRIPTION {RATES}"},
    "branch": {
        29: "I J 'CKT R X B RATE _ _ GI BI GJ BJ ST ...",
        34: f"I J 'CKT R X B 'NAME {RATES} GI BI GJ BJ ST ...",
        36: f"I J 'CKT R X B 'NAME {RATES} GI BI GJ BJ ST BP MET ...",
    },
    "switching device": {29: f"I J 'CKT X {RATES} STAT ...", 36: "I J 'CKT X 'RATINGS STAT ..."},
    "transformer": {29: "I J K 'CKT CW CZ CM MAG1 MAG2 _ 'NAME STAT ..."},
    "impedances": {29: "R12 X12 S12 R23 X23 S23 R31 X31 S31 ..."},
    "winding": {
        29: "WINDV NOMV ANG RATE _ _ COD CONT RMA RMI VMA VMI NTP TAB ...",
        34: f"WINDV NOMV ANG {RATES} COD CONT RMA RMI VMA VMI NTP TAB ...",
        35: f"WINDV NOMV ANG {RATES} COD CONT _ RMA RMI VMA VMI NTP TAB ...",
    },
    "area": {29: "I _ _ _ 'NAME"},
    "two-terminal DC": {29: "'NAME MDC RDC SETVL VSCHD _ RCOMP _ 'METER ..."},
    "two-terminal converter": {29: "I ..."},
    "VSC DC": {29: f"'NAME MDC RDC {OWNERS}"},
    "VSC converter": {29: "I TYPE MODE DCSET _ ALOSS BLOSS MINLOSS ..."},
    "impedance correction": {29: "I _ _ _ _ _ _ _ _ _ ..."},
    "multi-terminal DC": {29: "'NAME NCONV NDCBS NDCLN MDC VCONV _ VCONVN"},
    "multi-terminal converter": {29: "I _ _ _ _ _ _ _ _ _ _ _ SETVL _ _ CNVCOD ..."},
    "DC bus": {29: "I IB _ _ 'NAME IDC2 RGRND ..."},
    "DC line": {29: "I J 'CKT RDC ...", 31: "I J 'CKT _ RDC ..."},
    "multi-section line": {29: "I J 'ID ..."},
    "zone": {29: "I 'NAME"},
    "inter-area transfer": {29: "_ _ 'ID _"},
    "owner": {29: "I 'NAME"},
    "FACTS device": {29: "'NAME I J MODE _ _ _ _ _ _ _ ..."},
    "switched shunt": {
        29: "I MODSW VSWHI VSWLO SWREM 'RMIDNT BINIT ...",
        30: "I MODSW VSWHI VSWLO SWREM _ 'RMIDNT BINIT ...",
        32: "I MODSW _ STAT VSWHI VSWLO SWREM _ 'RMIDNT BINIT ...",
        35: "I 'ID MODSW _ STAT VSWHI VSWLO SWREM _ _ 'RMIDNT BINIT ...",
    },
    "GNE device": {29: "'NAME 'MODEL ..."},
    "induction machine": {29: "I 'ID STAT ..."},
}


def fields(kind: str, revision: int) -> list[str]:
    layouts = FIELDS[kind]
    return layouts[max(since for since in layouts if since <= revision)].split()
