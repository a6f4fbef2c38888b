"""Numbers and names as people type them."""

import re
import unicodedata
from functools import lru_cache

from rsnb import checks
from rsnb.errors import ProblemError

FAMILY_SPELLINGS = {
    "normal": "n norm gauss gaussian normale normalverteilung",
    "lognormal": "ln logn lognorm lnorm lognormale loggaussian logarithmicnormal lognormalverteilung",
    "gumbel": "gumbelmax gumbelmaximum gumbelmaxima gumbellargest gumbelr gum typei type1 typeilargest type1largest "
    "typeimax type1max typeimaximum ev1 evi ev1max evimax extremei extreme1 extremetypei extremetype1 "
    "extremetypeilargest extremetypeimax extremeimax largestextreme maxgumbel",
    "gumbel_min": "gumbelmin gumbelminimum gumbelminima gumbelsmallest gumbell typeismallest type1smallest typeimin "
    "type1min typeiminimum ev1min evimin extremetypeismallest extremetypeimin extremeimin smallestextreme mingumbel",
    "weibull": "weibullmin weib wbl typeiiismallest type3smallest weibull2p 2pweibull",
    "gamma": "gam",
    "exponential": "exp expon shiftedexponential",
    "uniform": "u unif rectangular rect uniforme gleichverteilung",
    "triangular": "tri triang triangle",
    "beta": "",
    "frechet": "frechetmax typeii type2 typeiilargest type2largest typeiimax type2max ev2 evii extremeii extreme2 "
    "extremetypeii extremetype2 extremetypeiilargest inverseweibull",
    "rayleigh": "",
    # Not scipy's name, genextreme, whose shape has the other sign.
    "gev": "generalizedextreme generalisedextreme generalextreme",
    "generalized_pareto": "generalizedpareto generalisedpareto genpareto gpd gpa gp",
    "student_t": "studentt studentst student students t",
    "discrete": "discreet categorical pmf diskret",
    "constant": "const deterministic determinate det fixed",
}
FAMILY_NAMES = {word: name for name, words in FAMILY_SPELLINGS.items() for word in [name, *words.split()]}
GROUP_MARKS = " '’_"
SIGNS = str.maketrans(dict.fromkeys("−–‐‑", "-") | dict.fromkeys("×·⋅∙*X", "x"))
RAISED = re.compile("([⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)")
NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[0-9.,][0-9.,'’_ ]*?)"
    r"(?: ?[eEdD] ?(?P<exponent>[-+]?[0-9]+)| ?x ?10 ?(?:\^|xx) ?[({]?(?P<power>[-+]?[0-9]+)[)}]?)? ?(?P<percent>%?)"
)


def folded(name: str) -> str:
    """Without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name[:200]).casefold()))


def family_name(text: str) -> str:
    """The name that problem files use, or the text itself if it is no known spelling."""
    return FAMILY_NAMES.get(re.sub("distribution|distr?$|values?|law$", "", folded(text)), text)


@lru_cache(maxsize=1024)
def readings(text: str) -> dict[str, float]:
    """What the text means with a decimal point, and with a decimal comma: none, one or both. 7% is 0.07."""
    text = unicodedata.normalize("NFKC", RAISED.sub(r"^\1", text[:200])).translate(SIGNS).strip()
    match = NUMBER.fullmatch(re.sub(r"^([-+]?)10 ?\^", r"\g<1>1x10^", text)) if len(text) < 100 else None
    if not match:
        return {}
    found = {}
    power = int(match["exponent"] or match["power"] or 0) - 2 * bool(match["percent"])
    for decimal, thousands in (".,", ",."):
        whole, _, part = match["digits"].partition(decimal)
        grouped = rf"[1-9][0-9]{{0,2}}([{GROUP_MARKS}{thousands}])(?:[0-9]{{3}}\1)*[0-9]{{3}}"
        # No one groups the thousands of 2,345e3 or of 1,250%.
        scaled = thousands in whole and not part and (match["exponent"] or match["power"] or match["percent"])
        lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else "(?!)"
        if (
            (whole or part)
            and not scaled
            and re.fullmatch(f"[0-9]*|{grouped}|{lakhs}", whole)
            and re.fullmatch("[0-9]*|(?:[0-9]{3}[ _])+[0-9]{1,3}", part)
        ):
            found[decimal] = float(f"{match['sign']}{re.sub('[^0-9]', '', whole)}.{re.sub('[ _]', '', part)}e{power}")
    return found


def typed_number(text: str, percent: bool = False) -> float:
    """A number on its own, where a point is a decimal point."""
    found = readings(text)
    if not found or ("%" in text and not percent):
        raise ProblemError(f"expected a number; got {checks.shown(text)}.")
    if "," in text and len(set(found.values())) > 1:
        raise ProblemError(f"{text!r} could be {found[',']:g} or {found['.']:g}; write it without the comma.")
    return found.get(".", found.get(",", 0.0))
