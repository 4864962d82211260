import pytest

from commonday.formats.tables.terms import due_date
from commonday.kernel.invoice import day_of, iso

ISSUED = day_of("2022-01-03")
DUE = {
    "2022-01-03": "Zahlbar sofort|Fällig sofort, ohne Abzug|Due upon receipt|Paiement à réception|"
    "Pago al contado|Rimessa diretta|Plata la primire|0",
    "2022-01-17": "14 Tage|2 weeks|innerhalb von 14 Tagen nach Erhalt der Rechnung|"
    "Rechnung vom 03.01.2022, zahlbar in 14 Tagen|Plata în 14 zile",
    "2022-01-31": "End of month",
    "2022-02-02": "30|Net 30|N30|2/10 net 30|2/10, n/30|1% 10 Net 30|30 Tage netto|30 de zile|"
    "30 días fecha factura|Bonifico 30 giorni data fattura|Paiement à 30 jours, pas d'escompte|"
    "14 Tage 2% Skonto 30 Tage netto|10 Tage 3%, 20 Tage 2%, 30 Tage ohne Abzug|"
    "Zahlbar sofort mit 2% Skonto oder 30 Tage netto|"
    "Innerhalb 30 Tagen netto bis 02.02.2022, 3% Skonto innerhalb 10 Tagen bis 13.01.2022|"
    "Escompte 2% sous 10 jours, net à 30 jours|2% descuento 10 días, 30 días neto|"
    "30 days net. Penalty rate 12 %|Net 30, 1.5% monthly interest on overdue accounts|"
    "Zahlbar in 30 Tagen. Reklamationen innerhalb von 8 Tagen.|"
    "#SKONTO#TAGE=7#PROZENT=2.00#\n#SKONTO#TAGE=30#PROZENT=0.00#|"
    "30 Tage netto\n#SKONTO#TAGE=7#PROZENT=2.00#",
    "2022-02-28": "30 days end of month|45 jours fin de mois|30 gg d.f.f.m.|End of next month",
    "2022-03-02": "Net 30 EOM|30 days after end of month|fin de mois + 30",
    "2022-03-10": "30 jours fin de mois le 10",
    "2022-03-15": "bis zum 15.03.2022|Payable by 15 March 2022|Zahlbar bis 15. März 2022|"
    "Due March 15, 2022",
    None: "-5|30/60|30/60/90 gg|2% Skonto innerhalb 14 Tagen|14 Tage 2%|As per contract|"
    "#SKONTO#TAGE=7#PROZENT=2.00#|7 Tage\n#SKONTO#TAGE=7#PROZENT=2.00#|30 Tage nach Lieferung|"
    "10 working days|50% sofort, Rest 30 Tage netto|Late payment after 60 days costs 8%|"
    "30 days from shipment|30 days from 01.03.2022|14 Tage netto nach Wareneingang|30, 60, 90 días|"
    "14 Tage abzgl. 2 v.H.|Payé le 03.01.2022|Betrag dankend erhalten am 03.01.2022|"
    "14 Tage oder 30 Tage|Work starts 7 days after the deposit|by 03/04/2022",
}


@pytest.mark.parametrize(
    ("text", "due"), [(text, due) for due, texts in DUE.items() for text in texts.split("|")]
)
def test_terms_give_the_day_on_which_all_is_due_or_nothing(text, due):
    found = due_date(text, ISSUED)
    assert (found and iso(found)) == due
