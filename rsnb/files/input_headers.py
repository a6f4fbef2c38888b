"""What the headers of a table of inputs mean."""

import difflib
import re
from collections.abc import Sequence

from rsnb.tables.cells import Cell
from rsnb.tables.spelling import folded
from rsnb.tables.units import bare_name

HEADERS = {
    "name": "variable variables randomvariable randomvariables basicvariable basicvariables input inputs parameter "
    "parameters var rv quantity inputvariable inputvariables variablename inputname parametername names factor",
    "symbol": "symbols notation sym",
    "distribution": "type dist distr distrib law distributiontype disttype distrtype typeofdistribution pdf "
    "probabilitydistribution distributions verteilung loi",
    "mean": "meanvalue μ mu average avg expectedvalue expectation μx mittelwert moyenne",
    "value": "constant",
    "std": "stddev stdev sd σ sigma standarddeviation stddeviation standarddev deviation σx stdv stdeviation "
    "standardabweichung ecarttype",
    "cov": "cv coefficientofvariation coefofvariation coeffofvariation coefofvar coeffofvar coefvar coeffvar v vx δ "
    "variationcoefficient variationskoeffizient",
    "variance": "σ2",
    "lower": "min minimum lowerbound lowerlimit lb low minvalue from",
    "upper": "max maximum upperbound upperlimit ub high maxvalue to",
    "mode": "mostlikely peak",
    "characteristic": "characteristicvalue char charvalue charval xk fractilevalue quantilevalue "
    "charakteristischerwert valeurcaracteristique",
    "fractile": "quantile percentile fractilelevel quantilelevel fraktil fraktile quantil nonexceedance "
    "nonexceedanceprobability probabilityofnonexceedance",
    "shift": "threshold offset origin x0 minimumlife verschiebung",
    "location": "loc lageparameter",
    "scale": "characteristiclife skalenparameter",
    "shape": "weibullmodulus formparameter",
    "rate": "",
    "dof": "df degreesoffreedom",
    "median": "medianvalue mediane",
    "log_mean": "meanlog lnmean meanln meanoflog meanofln μln μlnx μlog muln mulog logμ lnμ",
    "log_std": "stdlog sdlog logsd lnstd stdln lnsd sdln stdoflog stdofln σln σlnx σlog sigmaln sigmalog logsigma logσ "
    "lnσ logstddev logstdev logstandarddeviation logarithmicstandarddeviation ζ zeta",
    "skewness": "skew coefficientofskewness skewcoefficient schiefe",
    "maximum_of": "maxof maximumofn maxofn largestof",
    "minimum_of": "minof minimumofn minofn smallestof weakestof",
    "values": "outcomes outcome possiblevalues discretevalues",
    "probabilities": "probability prob probs pmf",
    "data": "testresults testresult testdata testvalues tests test measurements measurement measuredvalues "
    "observations observation samples sample sampledata specimen messwerte",
    "unit": "units einheit unite dimension",
    "description": "desc meaning definition comment comments note notes remark remarks",
}
ROLES = {folded(word): role for role, words in HEADERS.items() for word in [role, *words.split()]}
TEXTS = ("name", "symbol", "distribution", "unit", "description")
LISTS = ("values", "probabilities", "data")
# These headers always stand over numbers. Any other, such as "location" or "data", may as well stand over text.
NUMBERS = ("mean", "value", "std", "cov", "variance", "lower", "upper", "mode")
# Beside a column of the first role, and only there, these words have the last role.
COMPANIONS = (
    ("log_std", ("λ", "lambda"), "log_mean"),
    ("values", ("p", "weight", "weights"), "probabilities"),
    ("value", ("p",), "probabilities"),
    ("characteristic", ("p", "probability", "prob"), "fractile"),
    ("scale", ("ξ", "xi"), "shape"),
    ("scale", ("ν", "nu"), "dof"),
)
SYMBOL = r"\w{1,2}|alpha|beta|gamma|eta|theta|lambda|kappa|sigma|parameter|param"
QUANTILE = re.compile("fra[ck]til|quantil|percentile|characteristic")
NOMINAL = re.compile("nom|spec|design|[xrf][nk]$")
RATIO = re.compile(r"\b(ratio|relative|rel\b|normali[sz]ed|bias)", re.IGNORECASE)
SUSPECTS = {
    "lower or upper": "trunc|bound|limit|lower|upper",
    "shift": "shift|offset|threshold|location",
    "scale or shape": "scale|shape",
    "characteristic, with a fractile": f"{QUANTILE.pattern}|median|exceed",
    "maximum_of or minimum_of": "(max|min)(imum)?o(f|ver)",
}


def role_of(header: str) -> str | None:
    """Also of headers such as `Mean (MPa)`, `Std. dev., σ`, `CoV [%]`, `Shape k` or `Test 3`."""
    header = header[:100]
    if probability_of(header):
        return "quantile"
    if found := ROLES.get(folded(header)):
        return found
    if [ROLES.get(folded(bare_name(side))) for side in header.split("/")] == ["std", "mean"]:
        return "cov"
    bare = re.split(r" ?[(\[,/]", header)[0]
    roles = [ROLES.get(folded(word)) for word in bare.rsplit(" ", 1)]
    found = ROLES.get(folded(bare)) or (roles[0] if len(set(roles)) == 1 else None)
    remark = header[len(bare) :].casefold()
    if found in ("mean", "std") and re.search(r"\b(ln|log)", remark):
        return f"log_{found}"
    if found == "value" and re.search(r"\bchar", remark):
        return "characteristic"
    first, *rest = bare.casefold().split() or [""]
    if not found and (role := ROLES.get(folded(first))) in ("location", "scale", "shape", "shift", "rate"):
        return role if all(re.fullmatch(SYMBOL, folded(word)) for word in rest) else None
    if not found and (role := ROLES.get(folded(bare).rstrip("0123456789"))) in (*LISTS, "value"):
        return "values" if role == "value" else role
    if not found and rest and re.fullmatch(r"\w_?\w?k", rest[-1]) and roles[0] == "characteristic":
        return "characteristic"
    return found


def is_ratio(header: str) -> bool:
    """Whether it may be a moment over another value, as in `mean/X_k` or `Std. (relative)`."""
    first, *remarks = re.split(r"[(\[,/]", header)
    divided = _is_nominal(header.partition("/")[2]) or RATIO.search(" ".join(remarks))
    return ROLES.get(folded(first)) in ("mean", "std") and bool(divided)


def _is_nominal(header: str) -> bool:
    return role_of(header) in ("characteristic", "quantile") or bool(NOMINAL.match(folded(bare_name(header))))


def probability_of(header: str) -> float | None:
    """That of a header such as `5% fractile`, `Characteristic value (98 %)`, `0.95 quantile` or `5th percentile`."""
    if not QUANTILE.search(header := header.casefold()) or re.search(r"e\.g\.|upper|exceed", header):
        return None
    found = re.findall(r"(?<![\d.,])(?:(\d{1,2}(?:[.,]\d+)?) ?(?:%|th|st|nd|rd)|(0[.,]\d+))", header)
    if len(found) != 1:
        return None
    percent, fraction = (text.replace(",", ".") for text in found[0])
    return float(f"{percent}e-2" if percent else fraction)


def roles_of(header: Sequence[str]) -> list[str | None]:
    roles = list(map(role_of, header))
    # With nothing beside it to be a ratio to, "mean / nominal" is the mean of some inputs and the value of others.
    if any(_is_nominal(text) or (role_of(text) == "mean" and not is_ratio(text)) for text in header):
        roles = [None if is_ratio(text) and role != "cov" else role for text, role in zip(header, roles, strict=True)]
    for beside, words, role in COMPANIONS:
        if beside in roles and role not in roles and not (role == "fractile" and {"values", "value"} & set(roles)):
            bare = [folded(bare_name(text)) for text in header]
            roles = [role if word in words else old for word, old in zip(bare, roles, strict=True)]
    if roles.count("distribution") > 1:  # "Type" may also sort the inputs into loads and strengths
        roles = [None if folded(text) == "type" else role for text, role in zip(header, roles, strict=True)]
    return roles


def score(cells: Sequence[Cell]) -> int:
    """How much a row looks like the header. Name, type and location alone could head any list."""
    roles = {role_of(cell) for cell in cells[:200] if isinstance(cell, str) and cell} - {None}
    sizes = {"characteristic", "quantile", "scale", "rate", "median", "log_std", "values", "data"}
    return len(roles) if len(roles) > 1 and (roles & set(NUMBERS) or ("distribution" in roles and roles & sizes)) else 0


def suspected(header: str) -> str | None:
    """The parameter that an unknown header may be meant for."""
    if is_ratio(header) or folded(header).startswith("nominal"):
        return None
    known = [word for word, role in ROLES.items() if role not in (*TEXTS, "data") and len(word) > 2]
    if near := difflib.get_close_matches(folded(header), known, n=1, cutoff=0.8):
        return ROLES[near[0]]
    return next((meant for meant, words in SUSPECTS.items() if re.search(words, folded(header))), None)
