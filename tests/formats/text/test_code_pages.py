"""The guess of a code page, as the validator records it and as a search reads it."""

import pytest
from daitss_formats.extractors.plain import text_of
from daitss_formats.text.characters import read_characters

PROSE = {
    "cp1250 iso8859-2 cp852": "Vážený pane řediteli, děkuji Vám za dopis. S úctou, Jiří Dvořák",
    "cp1250 iso8859-2": "Szanowny Panie, dziękuję za list. Łódź wypłynęła w środę z Gdańska.",
    "cp1250": "Tisztelt Uram, köszönöm a levelét. A kikötő hétfőtől zárva lesz.",
    "cp850 mac-roman cp1252": "Vielen Dank für Ihr Schreiben über die Größe der Häfen, Herr Müller.",
    "mac-roman cp850 cp1252": "Je vous écris à propos de cet été, où nous étions à Besançon.",
    "cp1254": "Sayın müdür, mektubunuz için teşekkür ederim. Liman kışın kapalıdır.",
    "cp1257": "Gerbiamas direktoriau, dėkoju už Jūsų laišką. Uostas žiemą uždarytas.",
    "cp1251 koi8-r cp866": "Благодарю Вас за письмо от третьего марта.",
    "cp1253": "Σας ευχαριστώ για την επιστολή σας.",
    "cp1255": "תודה רבה על המכתב ששלחת אלינו בחודש שעבר.",
    "cp1256": "شكرا جزيلا على رسالتكم التي وصلت في الشهر الماضي.",
    "cp932 euc-jp": "先月のお手紙をありがとうございました。",
    "gbk": "感谢您上个月的来信，港口已经关闭。",
    "big5": "感謝您上個月的來信，港口已經關閉。",
    "cp949": "지난달에 보내 주신 편지에 감사드립니다.",
}
WESTERN = (
    *("café", "Price: £5", "© 1998 Acme", "naïve résumé", "½ cup, 5 µm, 3 m²", "Total €40", "a • b • c"),
    *("Smith—Jones", "name\nÉmile", "1,José\n2,Zoë\n3,Müller", "Þórður á Ísafirði", "It’s 20°C – “warm”."),
)
CASES = [(name, text) for names, text in PROSE.items() for name in names.split()]


@pytest.mark.parametrize(
    "before", ["", "The minutes were read and approved.\n" * 3000], ids=["alone", "late"]
)
@pytest.mark.parametrize(("encoding", "text"), [*CASES, *(("cp1252", text) for text in WESTERN)])
def test_a_line_in_a_legacy_encoding_is_read_as_it_was_written(tmp_path, encoding, text, before):
    (path := tmp_path / "a.txt").write_bytes((before + text).encode(encoding))
    assert path.read_text(read_characters(path).encoding).removeprefix(before) == text
    assert "".join(text_of(path)).removeprefix(before) == text
