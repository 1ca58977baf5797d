"""What vendors call their columns. Within a role, an earlier name is preferred."""

import re
from collections.abc import Mapping

from streams.spellings.text import fold

Vocabulary = Mapping[str, tuple[str, ...]]

TICKER_LABELS = ("ticker", "tickers", "symbol", "symbols")

_BRACKETED = re.compile(r"\(.*?\)|\[.*?\]")
_ADJUSTED = re.compile(r"(?<!un)adj|ajust|bereinigt|rettific|aggiust")
_OTHER_MEANING = re.compile(r"prev|prior|yester|\bchang|chg|52|ytd|yield|avg|average")
_LONGER_SPAN = re.compile(
    r"week|wk|month|year|annual|all.?time|limit|\bat[hl]\b|\d ?[dwmyj]\b|[mqw]td|"
    r"band|upper|lower|vwap"
)
_SIDE = re.compile(
    r"(?i)buy|sell|bid|ask|offer|purchas|redem|kauf|achat|vente|compra|venta|[买卖買賣売]"
)
# Such as `(€/t)`, `(kr)`, `(in Rs.)` or `(cents per lb)`.
_UNIT = re.compile(
    r"[$£€¥₹₩₽/]|^\W*\w{0,3}\W*$|\b(in|per|usd|eur|gb[px]|day)\b|pence|cent|p(oin)?ts?\b|index|"
    r"daily|session|intraday|unadj|currency|euro|dollar|pound|sterling|yuan|tonne|therm"
)
# The first word of each is also known by its initial, as in `mid.c`.
_STEMS = {"price": ("close", "last"), "open": ("open",), "high": ("high",), "low": ("low",)}
_IDLE_WORDS = re.compile(r"price|prc|px|value|index|daily|day|session|trade|trd|^tr|^1$")


def spellings(name: str) -> tuple[str, ...]:
    """The folded name, then the same without a unit, as in `Close (GBX)`, or a prefix.

    An adjusted price has none, so it is never taken unless the user names it.
    """
    if is_adjusted(name):
        return ()
    if _OTHER_MEANING.search("".join(_BRACKETED.findall(name.casefold()))):
        return (fold(name),)
    bare = _BRACKETED.sub("", name)
    # Alpha Vantage writes `4. close`, and R's quantmod `FTSE.Close`.
    prefixed = re.fullmatch(r"\s*(?:\d\. |[A-Z0-9.^]+\.)(open|high|low|close)\s*", bare, re.I)
    return fold(name), fold(bare), *([prefixed[1].lower()] if prefixed else [])


def is_adjusted(name: str) -> bool:
    return bool(_ADJUSTED.search(name.casefold()))


def is_other_figure(name: str) -> bool:
    """Whether a name says that it is no price of the row's own, as `52 Week High` does."""
    lowered = name.casefold()
    return bool(_OTHER_MEANING.search(lowered) or _LONGER_SPAN.search(lowered))


def has_plain_unit(name: str, close: str) -> bool:
    """Whether any brackets hold only a unit, or what the close's do. Other words there
    can change the meaning."""
    return all(
        (part in close.casefold() or (_UNIT.search(part) and not is_other_figure(part)))
        and not _SIDE.search(part)
        for part in _BRACKETED.findall(name.casefold())
    )


def is_side_of_quote(name: str) -> bool:
    return bool(_SIDE.search(name))


def qualifier(name: str, role: str) -> str | None:
    """What a name says besides its role: "bid" for `BidHigh`. None if it is not of that role."""
    stems, parts = _STEMS[role], [fold(part) for part in re.split(r"[\W_]+", name) if part]
    folded = fold(name)
    if stems[0][0] in parts[-1:]:
        rest = "".join(parts[:-1])
    elif stem := next((stem for stem in stems if stem in folded), None):
        rest = folded.replace(stem, "", 1)
    else:
        return None
    return _IDLE_WORDS.sub("", rest)


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(fold, text.split()))


def _of_the_day(*ends: str) -> tuple[str, ...]:
    """Such as `Session Hi`. A `52 Week High` is not one."""
    spans = ("session", "day", "days", "daily", "intraday", "todays", "price", "index")
    return tuple(word for span in spans for end in ends for word in (span + end, end + span))


PRICES: Vocabulary = {
    "symbol": _words(
        """symbol ticker ric sym tickersymbol instrument security underlying epic tidm code
        instrumentid securityid contract isin stock company name símbolo symbole tckrsymb"""
    ),
    "date": _words(
        """date dtyyyymmdd tradedate tradingdate tradingday sessiondate exchangedate pricedate
        businessdate asofdate quotedate dates day dt yyyymmdd datum fecha data dato päivämäärä
        tanggal ngày tarih traddt 交易日期 дата 日期 日付 日付け 날짜"""
    ),
    "time": _words(
        """ts timestamp datetime time localtime gmttime utctime timeutc timestamputc
        datetimeutc dateutc tradetime quotetime eventtime ticktime opentime starttime bartime
        tsevent timestampms timems epoch unixtime unix zeit uhrzeit zeitstempel heure hora ora
        tijd czas время 时间 時間 時刻"""
    ),
    "price": _words(
        """close closeprice closingprice closelast closing pxlast pxclose officialclose
        unadjustedclose settle settlement settlementprice pxsettle last lastprice lasttrade
        lasttradedprice trdprc1 tradeprice price px mid midprice pxmid indexvalue indexlevel
        schluss schlusskurs zuletzt letzter kurs preis dernier clôture fermeture cours prix
        último cierre precio fechamento preço chiusura prezzo slot slotkoers laatste koers
        prijs zamknięcie ostatnio senaste stängningskurs цена 收盘 收盘价 終値 종가 收盤 收盤價
        clspric kapanis 收盘点位 şimdi slutkurs sluttkurs lukkekurs päätös закрытие midc
        midclose closemid"""
    ),
    "open": _words(
        """open openprice openingprice pxopen opening eröffnung eröffnungskurs erster ouverture
        eröffn ouv apertura abertura otwarcie öppen откр 开盘 开盘价 始値 시가 開盤 開盤價
        opnpric acilis 开盘点位"""
    ),
    "high": _words(
        """high highprice pxhigh hi max maximum hoch höchst höchstkurs tageshoch plushaut haut
        máximo máxima massimo hoog hoogste najwyższy maks högst макс 高 最高价 高値 고가 最高
        最高價 hghpric högsta høy høyeste høj højeste ylin yüksek максимум tertinggi highest
        highestprice askhi 最高点位 cao maksimum"""
    )
    + _of_the_day("high", "hi", "max"),
    "low": _words(
        """low lowprice pxlow lo min minimum tief tiefst tiefstkurs tagestief plusbas bas
        mínimo mínima laag laagste najniższy lägst мин 低 最低价 安値 저가 最低 最低價 lwpric
        lägsta lav laveste alin düşük минимум terendah lowest lowestprice bidlo 最低点位 thấp"""
    )
    + _of_the_day("low", "lo", "min"),
    "bid": _words("bid bidprice pxbid bestbid bidpx bidclose closebid bidc geld geldkurs"),
    "ask": _words(
        "ask askprice pxask bestask askpx askclose closeask askc offer offerprice brief briefkurs"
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
