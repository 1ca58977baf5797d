asyncapi: 3.0.0
info:
  title: Strikeline
  version: '1'
  description: |
    The Kafka topics that Strikeline reads and writes. Read them with
    `isolation.level=read_committed`, and ignore fields and types that you do not know.

    `{prefix}.track-snapshots` and `{prefix}.list-snapshots` hold the workers' compressed state.
    They only shorten a restart, and are no part of this contract.
defaultContentType: application/json

servers:
  kafka:
    host: '{brokers}'
    protocol: kafka
    variables: { brokers: { description: The value of `--brokers`. } }

channels:
  ticks:
    address: ticks
    description: The feed, named by `--ticks`. All ticks of a symbol are in one partition.
    messages:
      tick: { $ref: '#/components/messages/tick' }
  journal:
    address: '{prefix}.journal'
    parameters: { prefix: { $ref: '#/components/parameters/prefix' } }
    description: All that decides what is listed. Kept for good.
    messages:
      ruling: { $ref: '#/components/messages/ruling' }
      opened: { $ref: '#/components/messages/opened' }
      extremes: { $ref: '#/components/messages/extremes' }
      summary: { $ref: '#/components/messages/summary' }
      pricesSoFar: { $ref: '#/components/messages/pricesSoFar' }
      pricesTooLate: { $ref: '#/components/messages/pricesTooLate' }
      ticksLost: { $ref: '#/components/messages/ticksLost' }
      journalTerms: { $ref: '#/components/messages/journalTerms' }
  series:
    address: '{prefix}.series'
    parameters: { prefix: { $ref: '#/components/parameters/prefix' } }
    description: What is listed, in order of `seq` for each contract. Kept for good.
    messages:
      seriesListed: { $ref: '#/components/messages/seriesListed' }
      seriesWithdrawn: { $ref: '#/components/messages/seriesWithdrawn' }
      seriesAdjusted: { $ref: '#/components/messages/seriesAdjusted' }
      expiryMoved: { $ref: '#/components/messages/expiryMoved' }
      listingMoved: { $ref: '#/components/messages/listingMoved' }
      listingRestated: { $ref: '#/components/messages/listingRestated' }
      expiryEnded: { $ref: '#/components/messages/expiryEnded' }
      sessionClosed: { $ref: '#/components/messages/sessionClosed' }
      rulingApplied: { $ref: '#/components/messages/rulingApplied' }
      rulingRefused: { $ref: '#/components/messages/rulingRefused' }
  alerts:
    address: '{prefix}.alerts'
    parameters: { prefix: { $ref: '#/components/parameters/prefix' } }
    description: Warnings for people. They list nothing. Kept for 30 days.
    messages:
      breachAlert: { $ref: '#/components/messages/breachAlert' }
      sessionAlert: { $ref: '#/components/messages/sessionAlert' }
      ticksLostAlert: { $ref: '#/components/messages/ticksLostAlert' }
  status:
    address: '{prefix}.status'
    parameters: { prefix: { $ref: '#/components/parameters/prefix' } }
    description: For dashboards. Compacted, and written outside transactions.
    messages:
      status: { $ref: '#/components/messages/status' }
      statusTerms: { $ref: '#/components/messages/statusTerms' }
  rejects:
    address: '{prefix}.rejects'
    parameters: { prefix: { $ref: '#/components/parameters/prefix' } }
    description: Ticks and journal records that did not count. Kept for 14 days.
    messages:
      reject: { $ref: '#/components/messages/reject' }

operations:
  readTicks: { action: receive, channel: { $ref: '#/channels/ticks' } }
  readJournal: { action: receive, channel: { $ref: '#/channels/journal' } }
  writeJournal: { action: send, channel: { $ref: '#/channels/journal' } }
  publishSeries: { action: send, channel: { $ref: '#/channels/series' } }
  publishAlerts: { action: send, channel: { $ref: '#/channels/alerts' } }
  publishStatus: { action: send, channel: { $ref: '#/channels/status' } }
  publishRejects: { action: send, channel: { $ref: '#/channels/rejects' } }

components:
  parameters:
    prefix: { description: The value of `--prefix`., default: strikeline }

  messageTraits:
    byContract:
      bindings: &byContract
        kafka: { key: { type: string, description: The contract. } }
    transactional:
      headers: { $ref: 'schemas/headers.yaml#/definitions/transactional' }
    event:
      bindings: *byContract
      headers: { $ref: 'schemas/headers.yaml#/definitions/event' }

  messages:
    tick:
      name: tick
      summary: A price, a quote or a bar.
      payload: { $ref: 'schemas/ticks.yaml' }
      bindings:
        kafka:
          key:
            type: string
            description: Not read. Keying by symbol keeps each symbol in one partition.
      examples:
        - payload:
            { symbol: UKX, ts: '2008-10-10T07:12:45.120Z', price: '3874.00' }
    seriesListed:
      name: series.listed
      summary: A call and a put trade at this strike from the effective date.
      payload: { $ref: 'schemas/series.yaml#/definitions/seriesListed' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: series.listed, id: 'ESX/2008-10/3825/2008-10-17', seq: 122, contract: ESX,
              expiry: '2008-10', last_trading_day: '2008-10-17', strike: '3825', rights: [call,
              put], session_date: '2008-10-16', effective_date: '2008-10-17', reason: breach_low,
              rule: 'Lo.3.4(b)', why: { policy: '2007', extreme: '3900', threshold: '3925',
              scale: '50' } }
          headers:
            { ce_specversion: '1.0', ce_type: series.listed, ce_id: 'ESX/2008-10/3825/2008-10-17',
              ce_source: /strikeline/strikeline.series, ce_subject: ESX, ce_strikelineversion: '1',
              content-type: application/json, strikeline_input: strikeline.journal/3/27 }
    seriesWithdrawn:
      name: series.withdrawn
      summary: A series leaves the book before its expiry ends. `reason` says why.
      payload: { $ref: 'schemas/series.yaml#/definitions/seriesWithdrawn' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: series.withdrawn, id: 'ESX/2008-10/3825/2008-10-17/withdrawn', seq: 141,
              contract: ESX, expiry: '2008-10', last_trading_day: '2008-10-17', strike: '3825',
              rights: [call, put], session_date: '2008-10-16', effective_date: '2008-10-17',
              reason: veto, rule: 'Lo.3.5', why: { ruling_id: 'veto-1', author: 'Listing desk',
              reason: 'Too near expiry' } }
    seriesAdjusted:
      name: series.adjusted
      summary: A corporate action gives a series a new strike, lot size and version.
      payload: { $ref: 'schemas/series.yaml#/definitions/seriesAdjusted' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: series.adjusted, id: 'ETF50/2016-12/2.05/2016-11-29/adjusted', seq: 610,
              contract: ETF50, expiry: '2016-12', last_trading_day: '2016-12-28', strike: '2.006',
              rights: [call, put], session_date: '2016-11-28', effective_date: '2016-11-29',
              reason: adjustment, rule: '', why: { ruling_id: 'adjust-1', author: 'Listing desk',
              reason: Dividend, ratio: '0.978455284553' }, series_id: 'ETF50/2016-12/2.05',
              lot_size: '10220', version: 1, previous_strike: '2.05', previous_lot_size: '10000',
              previous_version: 0 }
    expiryMoved:
      name: expiry.moved
      summary: An expiry's last trading day has been declared closed, so it moves.
      payload: { $ref: 'schemas/series.yaml#/definitions/expiryMoved' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: expiry.moved, id: 'ESX/2008-11/moved/2008-11-21/160', seq: 160, contract: ESX,
              expiry: '2008-11', previous_last_trading_day: '2008-11-21',
              last_trading_day: '2008-11-20', effective_date: '2008-10-20' }
    listingMoved:
      name: listing.moved
      summary: >-
        The day that a close listed for has been declared closed. Its series are withdrawn, and the
        session closes again for the next business day.
      payload: { $ref: 'schemas/series.yaml#/definitions/listingMoved' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: listing.moved, id: 'ESX/moved/2008-10-20', seq: 161, contract: ESX,
              session_date: '2008-10-17', previous_effective_date: '2008-10-20',
              effective_date: '2008-10-21' }
    listingRestated:
      name: listing.restated
      summary: After a correction, a series stays listed as it is, but on other grounds.
      payload: { $ref: 'schemas/series.yaml#/definitions/listingRestated' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: listing.restated, id: 'ESX/2008-10/3825/restated/162', seq: 162, contract: ESX,
              series_id: 'ESX/2008-10/3825', expiry: '2008-10', strike: '3825',
              last_trading_day: '2008-10-17', lot_size: '10', version: 0,
              session_date: '2008-10-16', effective_date: '2008-10-17',
              origin: { listed_on: '2008-10-17', reason: request, rule: null, ruling_id: ask-1,
                        basis: null },
              why: { ruling_id: ask-1, author: Listing desk, reason: A member asked } }
    expiryEnded:
      name: expiry.ended
      summary: An expiry has had its last trading day, and its strikes leave the book.
      payload: { $ref: 'schemas/series.yaml#/definitions/expiryEnded' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: expiry.ended, id: 'ESX/2008-10/ended', seq: 143, contract: ESX,
              expiry: '2008-10', last_trading_day: '2008-10-17', session_date: '2008-10-17',
              effective_date: '2008-10-20' }
    sessionClosed:
      name: session.closed
      summary: >-
        Ends each close, even an empty one. A session closes again, with a `revision`, after a
        correction, a late price or a closure.
      payload: { $ref: 'schemas/series.yaml#/definitions/sessionClosed' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: session.closed, id: 'ESX/closed/2008-10-16', seq: 139, contract: ESX,
              session_date: '2008-10-16', effective_date: '2008-10-17', status: ok, high: '4200',
              low: '3900', reference: '3900', listed: 17, policy: '2007', prices: { spot: '3900' }
              }
    rulingApplied:
      name: ruling.applied
      summary: Answers a ruling. What it lists, withdraws or adjusts at once follows directly.
      payload: { $ref: 'schemas/series.yaml#/definitions/rulingApplied' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: ruling.applied, id: 'ESX/ruling/veto-1/06e075d45363add1', seq: 140,
              contract: ESX, ruling_id: 'veto-1', digest: '06e075d45363add1', kind: veto,
              author: 'Listing desk', reason: 'Too near expiry', effective_date: '2008-10-17',
              rule: 'Lo.3.5', expiry: '2008-10', strikes: ['3825'] }
    rulingRefused:
      name: ruling.refused
      summary: Answers a ruling that changed nothing.
      payload: { $ref: 'schemas/series.yaml#/definitions/rulingRefused' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: ruling.refused, id: 'ESX/ruling/add-1/5efc84948c5beb6e', seq: 142,
              contract: ESX, ruling_id: 'add-1', digest: '5efc84948c5beb6e', kind: add,
              author: 'Listing desk', reason: Demand, cause: off_grid,
              detail: '4001 is off the grid; try 3975 or 4025' }
    breachAlert:
      name: alert.breach
      summary: The session's first crossing of an expiry's second-highest or second-lowest strike.
      payload: { $ref: 'schemas/alerts.yaml#/definitions/breach' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: alert.breach, id: 'ESX/alert/breach/2008-10-16/2008-10/low', contract: ESX,
              session_date: '2008-10-16', expiry: '2008-10', side: low, extreme: '3900',
              threshold: '4025', at: '2008-10-16T09:02:00+00:00' }
    sessionAlert:
      name: alert.session
      summary: A close needs a look. The type says why.
      payload: { $ref: 'schemas/alerts.yaml#/definitions/session' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: alert.held, id: 'VOD/alert/held/2008-10-16', contract: VOD,
              session_date: '2008-10-16', detail: 'the reference went from 121 to 1212' }
        - payload:
            { type: alert.stale, id: 'VOD/alert/stale/2008-10-07',
              contract: VOD, session_date: '2008-10-07',
              detail: "the session had no reference price" }
        - payload:
            { type: alert.no_price, id: 'VOD/alert/no_price/2008-10-14',
              contract: VOD, session_date: '2008-10-14',
              detail: "the session had no reference price" }
        - payload:
            { type: alert.would_be_held, id: 'VOD/alert/would_be_held/2008-10-16',
              contract: VOD, session_date: '2008-10-16',
              detail: "it would be held if it closed now: the reference went from 121 to 900" }
        - payload:
            { type: alert.gap, id: 'MCX/alert/gap/2008-10-16/2008-11',
              contract: MCX, session_date: '2008-10-16', expiry: '2008-11',
              detail: "2008-11 has no strike between 17100 and 20000, and the price is 18000" }
        - payload:
            { type: alert.late_price, id: 'ESX/alert/late_price/2008-10-16/1',
              contract: ESX, session_date: '2008-10-16',
              detail: "2008-10-16 closed again, as late prices changed the low from 3900 to 3850"
                }
        - payload:
            { type: alert.wrong_close, id: 'ESX/alert/wrong_close/2008-10-16/7c206d30227cff50',
              contract: ESX, session_date: '2008-10-16',
              detail: "prices for 2008-10-16 came after the next session opened, and would have
                changed the low from 3850 to 3800; the book stands, so add any strikes that it
                lacks" }
        - payload:
            { type: alert.split_feed, id: 'ESX/alert/split_feed/2008-10-17/3',
              contract: ESX, session_date: '2008-10-17',
              detail: "the symbol's ticks are in more than one partition; those of 2008-10-17 in
                partition 3 were left out" }
        - payload:
            { type: alert.unknown_contract, id: 'MCX/alert/unknown_contract/2008-10-17',
              contract: MCX, session_date: '2008-10-17',
              detail: "a session closed, but this worker's contracts file lacks the contract" }
    ticksLostAlert:
      name: alert.ticks_lost
      summary: Ticks left their topic before they were read.
      payload: { $ref: 'schemas/alerts.yaml#/definitions/ticksLost' }
      traits: [{ $ref: '#/components/messageTraits/event' }]
      examples:
        - payload:
            { type: alert.ticks_lost, id: 'ESX/alert/ticks_lost/1/100', contract: ESX,
              detail: 'offsets 100 to 249 of tick partition 1 left the topic unread' }
    reject:
      name: reject
      summary: Input that did not count, with its place.
      payload: { $ref: 'schemas/rejects.yaml' }
      traits: [{ $ref: '#/components/messageTraits/transactional' }]
      bindings:
        kafka:
          key:
            type: [string, 'null']
            description: The symbol, where it could be read.
      examples:
        - payload:
            { version: 1, reason: not_json, detail: 'the message is not a JSON object',
              topic: ticks, partition: 1, offset: 11, symbol: null, original: '3874' }
    status:
      name: status
      summary: An underlying's open session so far, at most twice a second.
      payload: { $ref: 'schemas/status.yaml#/definitions/status' }
      bindings:
        kafka:
          key:
            type: string
            description: >-
              `PRODUCT/UNDERLYING/HH:MM`, with the five-minute slot of the latest tick in the
              venue's time, or `idle` before the first. A slot is overwritten on the next day.
      examples:
        - payload:
            { version: 1, type: status, underlying: UKX, product: 'ftse100', partition: 1,
              session_date: '2008-10-16', opens: '2008-10-16T07:00:00+00:00',
              closes: '2008-10-16T15:40:00+00:00', due: '2008-10-16T15:41:00+00:00',
              heard_at: '2008-10-16T09:02:00.134167+00:00', prices: { spot: { high: '4200',
              low: '3900', reference: '3900', last: '3900', at: '2008-10-16T09:02:00+00:00' } } }
    statusTerms:
      name: terms
      summary: The terms of the running workers. The example leaves out the rules.
      payload: { $ref: 'schemas/status.yaml#/definitions/terms' }
      bindings:
        kafka:
          key:
            const: terms
      examples:
        - payload:
            { version: 1, type: terms, rulebook: { products: { 'ftse100': {} } }, contracts: {
              ESX: { product: 'ftse100', underlying: UKX } } }
    ruling:
      name: ruling
      summary: >-
        A ruling of the Exchange. It must be in the partition that Kafka's Java producer (murmur2)
        gives its key.
      payload: { $ref: 'schemas/journal.yaml#/definitions/ruling' }
      traits: [{ $ref: '#/components/messageTraits/byContract' }]
      examples:
        - payload:
            { version: 1, type: ruling, id: 'veto-1', kind: veto, contract: ESX,
              author: 'Listing desk', reason: 'Too near expiry', expiry: '2008-10',
              strikes: ['3825'] }
    opened:
      name: opened
      summary: A session has had its first tick.
      payload: { $ref: 'schemas/journal.yaml#/definitions/opened' }
      traits:
        - $ref: '#/components/messageTraits/byContract'
        - $ref: '#/components/messageTraits/transactional'
      examples:
        - payload:
            { version: 1, type: opened, contract: ESX, partition: 1, session_date: '2008-10-16' }
    extremes:
      name: extremes
      summary: The high or the low has passed a price at which there could be a strike.
      payload: { $ref: 'schemas/journal.yaml#/definitions/extremes' }
      traits:
        - $ref: '#/components/messageTraits/byContract'
        - $ref: '#/components/messageTraits/transactional'
      examples:
        - payload:
            { version: 1, type: extremes, contract: ESX, partition: 1, session_date: '2008-10-16',
              high: '4200', low: '3900', at: '2008-10-16T09:02:00Z' }
    summary:
      name: summary
      summary: A closed session's prices. Of two for one session, the first stands.
      payload: { $ref: 'schemas/journal.yaml#/definitions/summary' }
      traits:
        - $ref: '#/components/messageTraits/byContract'
        - $ref: '#/components/messageTraits/transactional'
      examples:
        - payload:
            { version: 1, type: summary, contract: ESX, partition: 1, session_date: '2008-10-16',
              previous_session: '2008-10-15', underlying: UKX, product: 'ftse100', next_offset: 6,
              prices: { spot: { high: '4200', low: '3900', reference: '3900' } }, memory: {
              spot: { last: '3900', previous_reference: '3900' } } }
    pricesSoFar:
      name: prices_so_far
      summary: A first price counts in the open session, or there was a sudden move.
      payload: { $ref: 'schemas/journal.yaml#/definitions/pricesSoFar' }
      traits:
        - $ref: '#/components/messageTraits/byContract'
        - $ref: '#/components/messageTraits/transactional'
      examples:
        - payload:
            { version: 1, type: prices_so_far, contract: VOD, partition: 1,
              session_date: '2008-10-10', prices: { spot: { high: '61', low: '60' } } }
    pricesTooLate:
      name: prices_too_late
      summary: Ticks for the last session came after the next had opened.
      payload: { $ref: 'schemas/journal.yaml#/definitions/pricesTooLate' }
      traits:
        - $ref: '#/components/messageTraits/byContract'
        - $ref: '#/components/messageTraits/transactional'
      examples:
        - payload:
            { version: 1, type: prices_too_late, contract: ESX, partition: 1,
              session_date: '2008-10-10', prices: { spot: { high: '4200', low: '3874' } } }
    ticksLost:
      name: ticks_lost
      summary: Ticks from `first_offset` up to `next_offset` left the topic unread.
      payload: { $ref: 'schemas/journal.yaml#/definitions/ticksLost' }
      traits:
        - $ref: '#/components/messageTraits/byContract'
        - $ref: '#/components/messageTraits/transactional'
      examples:
        - payload:
            { version: 1, type: ticks_lost, contract: ESX, partition: 1, first_offset: 100,
              next_offset: 250 }
    journalTerms:
      name: terms
      summary: >-
        The terms that judge this partition from an offset on. The example leaves out the rules.
      payload: { $ref: 'schemas/journal.yaml#/definitions/terms' }
      traits: [{ $ref: '#/components/messageTraits/transactional' }]
      bindings:
        kafka:
          key:
            type: 'null'
      examples:
        - payload:
            { version: 1, type: terms, from_offset: 0, terms: { rulebook: { products: {
              'ftse100': {} } }, contracts: { ESX: { product: 'ftse100', underlying: UKX } } } }
