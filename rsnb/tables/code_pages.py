"""Which of the Latin code pages a text is in: the one in which its accented letters are those of one language."""

import re

VOWEL = "[aeiouyáéíóú]"
# For each language, its accented letters; a few only where it writes them, since others have the same bytes.
LANGUAGES = {
    "cp1252": [
        "[äöüßé]",  # German
        rf"[àâçéëîïôü]|û(?!r\w[^\Wt])|è(?!{VOWEL}|n[ýíáo]|[kn]\b)|(?<!z)ê(?=[tmnlcv])|œ(?=[ui])|(?<=o)ù",  # French
        r"[áéíóúüª]|ñ(?=[aeiouáéíó])|[¿¡](?<!\w.)|º(?![a-z]{2})",  # Spanish
        r"[àèéìòù]\b",  # Italian
        r"[áàâçéíóôúª]|ê(?=[nsm]|\b)|ã(?=[oe]|s?\b)|õ(?=e)|º(?![a-z]{2})",  # Portuguese
        r"[åäöé]",  # Swedish and Finnish
        r"[åé]|æ(?![aeiou])|ø(?![íáé]|e[^rn])",  # Danish and Norwegian
        r"[áéíóúþö]|æ(?![aeiou])|ý(?=\w)|(?<=\w)ð",  # Icelandic
        r"[äöüšž]|õ(?=\w)",  # Estonian
        r"[àéíóòúçïüë]|è(?=[ncrst])",  # Catalan and Dutch
    ],
    "cp1250": ["[ąćęłńóśźż]", "[áčďéěíňóřšťúůýž]", "[áäčďéíĺľňóôŕšťúýž]", "[áéíóöőúüű]", "[čćđšž]", "[ăâîşţ]"],
    "iso8859-2": ["[ąćęłńóśźż]", "[áčďéěíňóřšťúůýž]", "[áäčďéíĺľňóôŕšťúýž]", "[čćđšž]"],
    "cp1254": ["[çğıİöşüâî]"],
    "cp1257": ["[ąčęėįšųūž]", "[āčēģīķļņšūž]"],
}
# Signs of units and typography, where they stand apart from words.
SIGNS = r"[°µ×·§€£‰–—‘’‚“”„…•\xa0]|[±«»¼½¾©®](?<![a-z].)|»(?![a-z])|(?<=[mtns\d)])[²³¹](?![a-z]{2})|\bø(?=\W|\d|$)"


def latin_code_page(data: bytes) -> tuple[str, int]:
    """The best one, the Western if it is as good as any, and how many bytes even that leaves unexplained."""
    words = b" ".join(dict.fromkeys(word for word in re.split(rb"[\s,;]+", data) if not word.isascii()))[:20_000]
    misfits = {
        page: min(
            len(re.findall(r"[^\x00-\x7f]", re.sub(f"(?i){letters}|{SIGNS}", "", words.decode(page, "replace"))))
            for letters in languages
        )
        for page, languages in LANGUAGES.items()
    }
    best = min(misfits, key=misfits.__getitem__)
    # Western text that quotes a second language must not pass for another alphabet that fits a little better.
    return (best, misfits[best]) if 3 * misfits[best] < misfits["cp1252"] else ("cp1252", misfits["cp1252"])
