"""What vendors call their columns. Within a role, an earlier name is preferred."""

import re
import unicodedata
from collections.abc import Mapping

Vocabulary = Mapping[str, tuple[str, ...]]

_BRACKETED = re.compile(r"\(.*?\)|\[.*?\]")
_ADJUSTED = re.compile(r"(?<!un)adj|ajust|bereinigt|rettific|aggiust")


def fold(name: str) -> str:
    """Drop case, accents, spaces and punctuation, so `<CLOSE>` and ` Clôture` are plain words."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def unwrapped(cell: str) -> str:
    """A cell in plain digits and spaces, without the marks that make a spreadsheet keep it text."""
    plain = unicodedata.normalize("NFKC", cell).strip()
    return plain.removeprefix("=").strip("\"'\x00\ufeff\u200b\u200e\u200f").strip()


def spellings(name: str) -> tuple[str, ...]:
    """The folded name, then the same without a unit, as in `Close (GBX)`, or a prefix.

    An adjusted price has none, so it is never taken unless the user names it.
    """
    if _ADJUSTED.search(name.casefold()):
        return ()
    bare = _BRACKETED.sub("", name)
    # Alpha Vantage writes `4. close`, and R's quantmod `FTSE.Close`.
    prefixed = re.fullmatch(r"\s*(?:\d\. |[A-Z0-9.^]+\.)(open|high|low|close)\s*", bare, re.I)
    return fold(name), fold(bare), *([prefixed[1].lower()] if prefixed else [])


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(fold, text.split()))


def _of_the_day(*ends: str) -> tuple[str, ...]:
    """Such as `Session Hi`. A `52 Week High` is not one."""
    spans = ("session", "day", "days", "daily", "intraday", "todays", "price", "index")
    return tuple(word for span in spans for end in ends for word in (span + end, end + span))


PRICES: Vocabulary = {
    "symbol": _words(
        """symbol ticker ric sym tickersymbol instrument security underlying epic tidm code
        instrumentid securityid contract isin stock company name símbolo symbole"""
    ),
    "date": _words(
        """date dtyyyymmdd tradedate tradingdate tradingday sessiondate exchangedate pricedate
        businessdate asofdate quotedate dates day dt yyyymmdd datum fecha data dato
        päivämäärä tanggal ngày дата 日期 日付 日付け 날짜"""
    ),
    "time": _words(
        """ts timestamp datetime time localtime gmttime utctime timeutc timestamputc datetimeutc
        dateutc tradetime quotetime eventtime ticktime opentime starttime bartime tsevent
        timestampms timems epoch unixtime unix zeit uhrzeit zeitstempel heure hora ora tijd czas
        время"""
    ),
    "price": _words(
        """close closeprice closingprice closelast closing pxlast pxclose officialclose
        unadjustedclose settle settlement settlementprice pxsettle last lastprice lasttrade
        lasttradedprice trdprc1 tradeprice price px mid midprice pxmid indexvalue indexlevel
        schluss schlusskurs zuletzt letzter kurs preis dernier clôture fermeture cours prix último
        cierre precio fechamento preço chiusura prezzo slot slotkoers laatste koers prijs
        zamknięcie ostatnio senaste stängningskurs цена 收盘 收盘价 終値 종가"""
    ),
    "open": _words(
        """open openprice openingprice pxopen opening eröffnung eröffnungskurs erster ouverture
        eröffn ouv apertura abertura otwarcie öppen откр 开盘 开盘价 始値 시가"""
    ),
    "high": _words(
        """high highprice pxhigh hi max maximum hoch höchst höchstkurs tageshoch plushaut
        haut máximo máxima massimo hoog hoogste najwyższy maks högst макс 高 最高价 高値
        고가"""
    )
    + _of_the_day("high", "hi", "max"),
    "low": _words(
        """low lowprice pxlow lo min minimum tief tiefst tiefstkurs tagestief plusbas bas
        mínimo mínima laag laagste najniższy lägst мин 低 最低价 安値 저가"""
    )
    + _of_the_day("low", "lo", "min"),
    "bid": _words("bid bidprice pxbid bestbid bidpx bidclose closebid geld geldkurs"),
    "ask": _words(
        "ask askprice pxask bestask askpx askclose closeask offer offerprice brief briefkurs"
    ),
    "month": _words("deliverymonth contractmonth month delivery expirymonth expiry"),
    "period": _words("per"),
}

BOOKS: Vocabulary = {
    "contract": _words(
        "contract contractcode class optionclass classcode root productcode symbol code ticker"
    ),
    "expiry": _words(
        """expiry expirymonth contractmonth expirationmonth deliverymonth expirydate expiration
        expirationdate maturity maturitymonthyear maturitydate month lasttradingday"""
    ),
    "strike": _words("strike strikeprice exerciseprice strikes strikepx exercise"),
    "listed_on": _words(
        """listedon effectivedate firstpriced listingdate listeddate datelisted listed
        firsttradingday firsttradedate firsttradingdate introduced listdate opendate"""
    ),
    "lot_size": _words(
        """lotsize lot contractsize contractunit unit multiplier contractmultiplier tradingunit
        unitoftrading sharespercontract"""
    ),
    "version": _words("version versionnumber seriesversion contractversion"),
    "last_trading_day": _words("lasttradingday lasttradingdate lasttradedate lastday"),
    "final_strike": _words("finalstrike finalstrikeprice finalexerciseprice"),
    "final_lot_size": _words("finallotsize finallot finalunit finalcontractsize"),
}
