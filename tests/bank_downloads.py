"""Downloads, CODA, Norma 43 and OFX, written with none of the product's code."""

from xml.sax.saxutils import escape

from tests.banks import euros, iban_of


def _signed(cents, mark="."):
    return "-" * (cents < 0) + euros(abs(cents), mark)


def _iban(entry):
    return entry.other and iban_of(entry.other)


def csv_german(firm, *entries):
    """The newest first, with a running balance."""
    rows, balance = [], 0
    for each in entries:
        balance += each.cents
        day = ".".join(each.date.split("-")[::-1])
        figures = _signed(each.cents, ","), _signed(balance, ",")
        rows.append(";".join((day, each.name, _iban(each), each.text, *figures, "EUR")))
    head = "Buchungstag;Auftraggeber/Empfänger;Gegenkonto;Verwendungszweck;Betrag;Saldo;Währung"
    return "\r\n".join([f"IBAN;{iban_of(firm)}", "", head, *rows[::-1]]).encode("cp1252")


def csv_english(firm, *entries):
    """With no account at either end, and the name in the text."""
    rows = [
        f"{e.date},{e.name} {e.text},"
        + (f"{euros(-e.cents)}," if e.cents < 0 else f",{euros(e.cents)}")
        for e in entries
    ]
    return "\n".join(["Date,Description,Paid out,Paid in", *rows]).encode()


def _ofx(firm, entries, tag):
    lines = [
        "<STMTTRN>"
        + tag("TRNTYPE", "CREDIT" if each.cents > 0 else "DEBIT")
        + tag("DTPOSTED", each.date.replace("-", "") + "120000.000[+1:CET]")
        + tag("TRNAMT", _signed(each.cents))
        + tag("FITID", each.reference or f"{each.date}-{each.cents}-{entries[:n].count(each)}")
        + tag("NAME", escape(each.name))
        + tag("MEMO", escape(each.text))
        + "</STMTTRN>"
        for n, each in enumerate(entries)
    ]
    return (
        f"<OFX><BANKMSGSRSV1><STMTTRNRS><STMTRS>{tag('CURDEF', 'EUR')}<BANKACCTFROM>"
        f"{tag('BANKID', iban_of(firm)[4:12])}{tag('ACCTID', iban_of(firm)[12:])}</BANKACCTFROM>"
        f"<BANKTRANLIST>{''.join(lines)}</BANKTRANLIST></STMTRS></STMTTRNRS></BANKMSGSRSV1></OFX>"
    )


def ofx1(firm, *entries):
    body = _ofx(firm, entries, lambda name, value: f"\r\n<{name}>{value}")
    return f"OFXHEADER:100\r\nDATA:OFXSGML\r\nCHARSET:1252\r\n\r\n{body}".encode("cp1252")


def ofx2(firm, *entries):
    body = _ofx(firm, entries, lambda name, value: f"<{name}>{value}</{name}>")
    return f'<?xml version="1.0"?>\n<?OFX OFXHEADER="200" VERSION="220"?>\n{body}'.encode()


def _sides(entries):
    return [-e.cents for e in entries if e.cents < 0], [e.cents for e in entries if e.cents > 0]


def norma43(firm, *entries, gap=0):
    """Its account, ES91 2100 0418 4502 0005 1332, is no firm's."""
    account = "210004180200051332"
    records = [f"11{account}2501012501312{0:014}9783{firm}"]
    for each in entries:
        day, way = each.date.replace("-", "")[2:], 1 + (each.cents > 0)
        concept = "14" if each.back else "04"
        records.append(f"22    0418{day}{day}{concept}007{way}{abs(each.cents):014}{0:022}")
        records.append(f"2301{'TRANSFERENCIA ' + each.name:38}{each.text}")
    debits, credits = _sides(entries)
    net = sum(credits) - sum(debits) + gap
    totals = "".join(f"{len(side):05}{sum(side):014}" for side in (debits, credits))
    records.append(f"33{account}{totals}{1 + (net >= 0)}{abs(net):014}978")
    records.append(f"88{'9' * 18}{len(records):06}")
    return "\r\n".join(record.ljust(80) for record in records).encode("cp1252")


def _coda_amount(cents):
    return f"{int(cents < 0)}{abs(cents) * 10:015}"


def _move(entry, place, kind):
    day = "".join(part[-2:] for part in entry.date.split("-")[::-1])
    text = f"1101{entry.text[1:]}" if entry.text.startswith("+") else f"0{entry.text}"
    return [
        f"21{place}{entry.reference:21}{_coda_amount(entry.cents)}{day}{kind}0150000"
        f"{text[:54]:54}{day}001",
        f"22{place}{text[54:107]:53}{entry.e2e:49}{'2' * entry.back}",
        f"23{place}{_iban(entry):37}{entry.name}",
    ]


def coda(firm, *entries, gap=0):
    """A text that starts with a plus is a structured communication."""
    account = f"{iban_of(firm):34}EUR"
    records = [f"13001{account}{_coda_amount(0)}010125{firm}"]
    for n, each in enumerate(entries, 1):
        records += _move(each, f"{n:04}0000", 1 if each.parts else 0)
        for detail, part in enumerate(each.parts, 1):
            records += _move(part, f"{n:04}{detail:04}", 5)
    debits, credits = map(sum, _sides(entries))
    records.append(f"8001{account}{_coda_amount(credits - debits + gap)}310125")
    records.append(f"9{'':15}{len(records):06}{debits * 10:015}{credits * 10:015}")
    records.insert(0, f"{'0000031012530005':127}2")
    return "\n".join(record.ljust(128) for record in records).encode("cp1252")


WEAK = [csv_german, csv_english, ofx1, ofx2, norma43]
