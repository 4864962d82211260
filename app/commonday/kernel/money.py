"""Currencies, and whole minor units written out."""

MAX_CENTS = 10**15
"""The largest amount of one invoice."""

# ISO 4217 codes by their number of decimals.
_CODES = {
    0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF",
    3: "BHD IQD JOD KWD LYD OMR TND",
    2: """AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BMD BND BOB BRL BSD BTN BWP BYN
    BZD CAD CDF CHF CNY COP CRC CUP CVE CZK DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP
    GMD GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IRR JMD KES KGS KHR KPW KYD KZT LAK LBP LKR LRD
    LSL MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD PAB PEN
    PGK PHP PKR PLN QAR RON RSD RUB SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP SZL
    THB TJS TMT TOP TRY TTD TWD TZS UAH USD UYU UZS VES WST XCD XCG YER ZAR ZMW ZWG""",
}
DECIMALS = {code: places for places, codes in _CODES.items() for code in codes.split()}
WITHDRAWN = {"ANG": "XCG", "BGN": "EUR", "HRK": "EUR"}
"""With what took each one's place. Ledgers that have one go on working."""


def major_units(cents: int, currency: str, grouped: bool = False) -> str:
    places = DECIMALS[currency]
    whole, part = divmod(abs(cents), 10**places)
    text = f"{whole:,}" if grouped else str(whole)
    return ("-" if cents < 0 else "") + (f"{text}.{part:0{places}}" if places else text)


def money(cents: int, currency: str) -> str:
    return f"{major_units(cents, currency, grouped=True)} {currency}"
