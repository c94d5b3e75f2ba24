"""The character sets by which Windows numbers the code pages of fonts ([MS-WMF] 2.1.1.5)."""

# Without 0 and 1, whose code page depends on the document or the machine.
CODE_PAGES = {
    77: "mac-roman",
    128: "cp932",
    129: "cp949",
    134: "gbk",
    136: "cp950",
    161: "cp1253",
    162: "cp1254",
    163: "cp1258",
    177: "cp1255",
    178: "cp1256",
    186: "cp1257",
    204: "cp1251",
    222: "cp874",
    238: "cp1250",
}
