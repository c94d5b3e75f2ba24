"""What the named characters of the journal DTDs stand for, for when the DTD is not at hand.

HTML's names are those of ISO 8879, ISO 9573-13 and MathML, but for the Greek sets and a few older names.
"""

import unicodedata
from collections.abc import Iterator
from functools import cache
from html.entities import html5

_GREEK = """
a=ALPHA b=BETA g=GAMMA d=DELTA e=EPSILON z=ZETA ee=ETA th=THETA i=IOTA k=KAPPA l=LAMDA m=MU n=NU x=XI
o=OMICRON p=PI r=RHO s=SIGMA t=TAU u=UPSILON ph=PHI kh=CHI ps=PSI oh=OMEGA
"""
_ACCENTS = {"": "", "ac": "\u0301", "di": "\u0308", "dia": "\u0308\u0301"}
_OLDER = """
ang90=221F cupre=227C darr2=21CA dlarr=2199 drarr=2198 epsis=03B5 franc=20A3 gcaron=01E7 gsdot=22D7
Hmacr=0048+0304 jnodot=0237 larr2=21C7 ldot=22D6 lpargt=29A0 lrarr2=21C6 lrhar2=21CB phis=03D5 rarr2=21C9
rlarr2=21C4 rlhar2=21CC samalg=2210 sfgr=03C2 thetas=03B8 uarr2=21C8 vprime=2032 b.Gammad=03DC b.gammad=03DD
b.epsi=1D6C6 b.epsiv=1D6DC b.kappav=1D6DE b.phiv=1D6DF b.piv=1D6E1 b.rhov=1D6E0 b.sigmav=1D6D3 b.thetas=1D6C9
b.thetav=1D6DD b.Upsi=1D6BC b.upsi=1D6D6 b.Lambda=1D6B2 b.lambda=1D6CC
"""
# Elsevier's own, each of which is written with `z.` before it.
_ELSEVIER = """
Barwed=2A5E Inf=2A07 Lap=29CA Rlarr=2942 Sup=2A08 Theta=03F4 Thr=2A05 ang90=299C betav=03D0 cirf=25CF
cirfb=25D2 cirfl=25D0 cirfr=25D1 cirft=25D3 ddfnc=2999 defas=29CB diam=2662 drule=29F9 dshfnc=2506 egs=2A96
els=2A95 epsi=03F5 epsiv=03B5 euro=20AC gEl=2A8C gammad=03DD gap=2A86 gne=2A88 hearts=2665 hex=2394 hfl=0192
jup=2643 lEg=2A8B lap=2A85 lne=2A87 lpargt=29A0 lsquo=2039 ltri=25C1 ltrif=25C0 merc=263F nept=2646
nesim=2242+20D2 ngE=2267+0338 nharr=21F9 nlE=2266+0338 nsubE=2AC5+0338 nsupE=2AC6+0338 olarr=2940 omicr=03BF
orarr=2941 parl=25B1 pdbdbd=2393 pes=20A7 prap=2AB7 prnap=2AB9 rLarr=2944 rarrx=2947 rsquo=203A rtri=25B7
rtrif=25B6 rvbull=25D8 sat=2644 scap=2AB8 sce=2AB0 scis=2702 scnap=2ABA sqfl=25E7 sqfnw=25E9 sqfr=25E8
sqfse=25EA sqh=25A4 sqhne=25A8 sqhsw=25A7 sqsbne=22E4 sqshd=25A9 sqspne=22E5 squf=25A0 sqv=25A5 star=2606
subE=2AC5 subnE=2ACB supE=2AC6 supnE=2ACC tdcol=2AF6 tfnc=2980 urule=29F8 veeBar=2A63 vrecto=25AF
xsqcup=2A06 xuplus=2A04
"""


def characters_named(name: str) -> str | None:
    return _further().get(name) or html5.get(f"{name};")


@cache
def _further() -> dict[str, str]:
    elsevier = {f"z.{name}": text for name, text in _by_code(_ELSEVIER)}
    return {**dict(_greek()), **dict(_by_code(_OLDER)), **elsevier}


def _by_code(table: str) -> Iterator[tuple[str, str]]:
    for name, codes in (pair.split("=") for pair in table.split()):
        yield name, "".join(chr(int(code, 16)) for code in codes.split("+"))


def _greek() -> Iterator[tuple[str, str]]:
    """ISOgrk1 and ISOgrk2 are `agr`, `Aacgr` and so on, and the bold ISOgrk4 is `b.alpha`."""
    for short, letter in (pair.split("=") for pair in _GREEK.split()):
        for case, start, long in (
            ("SMALL", short, letter.lower()),
            ("CAPITAL", short.upper(), letter.title()),
        ):
            plain = unicodedata.lookup(f"GREEK {case} LETTER {letter}")
            for infix, accent in _ACCENTS.items():
                yield f"{start}{infix}gr", unicodedata.normalize("NFC", plain + accent)
            yield f"b.{long}", unicodedata.lookup(f"MATHEMATICAL BOLD {case} {letter}")
