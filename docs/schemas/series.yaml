$schema: http://json-schema.org/draft-07/schema#
title: An event of the series topic
oneOf:
  - $ref: '#/definitions/seriesListed'
  - $ref: '#/definitions/seriesWithdrawn'
  - $ref: '#/definitions/seriesAdjusted'
  - $ref: '#/definitions/expiryEnded'
  - $ref: '#/definitions/expiryMoved'
  - $ref: '#/definitions/listingMoved'
  - $ref: '#/definitions/listingRestated'
  - $ref: '#/definitions/sessionClosed'
  - $ref: '#/definitions/rulingApplied'
  - $ref: '#/definitions/rulingRefused'

definitions:
  seriesListed:
    type: object
    required: [type, id, seq, contract, expiry, last_trading_day, strike, rights, session_date,
               effective_date, reason, rule, why]
    properties:
      type: { const: series.listed }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      strike: { $ref: 'common.yaml#/definitions/decimal' }
      rights: { $ref: '#/definitions/rights' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }
      reason: { $ref: '#/definitions/listingReason' }
      rule: { $ref: '#/definitions/rule' }
      why: { $ref: '#/definitions/whyListed' }
      series_id: { $ref: '#/definitions/seriesId' }
      lot_size: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      version:
        description: Above 0 only where an adjusted series is `restored`.
        type: integer
        minimum: 0

  seriesWithdrawn:
    type: object
    required: [type, id, seq, contract, expiry, last_trading_day, strike, rights, session_date,
               effective_date, reason, rule, why]
    properties:
      type: { const: series.withdrawn }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      strike: { $ref: 'common.yaml#/definitions/decimal' }
      rights: { $ref: '#/definitions/rights' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }
      reason: { enum: [veto, correction, revoke, delist, closure] }
      rule: { $ref: '#/definitions/rule' }
      why: { $ref: '#/definitions/whyRuling' }
      series_id: { $ref: '#/definitions/seriesId' }
      lot_size: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      version: { $ref: 'common.yaml#/definitions/count' }

  seriesAdjusted:
    type: object
    required: [type, id, seq, contract, expiry, last_trading_day, strike, rights, session_date,
               effective_date, reason, rule, why, series_id, lot_size, version, previous_strike,
               previous_lot_size, previous_version]
    properties:
      type: { const: series.adjusted }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      strike: { $ref: 'common.yaml#/definitions/decimal' }
      rights: { $ref: '#/definitions/rights' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }
      reason:
        description: With `correction`, an adjustment is taken back.
        enum: [adjustment, correction]
      rule: { $ref: '#/definitions/rule' }
      why: { $ref: '#/definitions/whyRuling' }
      series_id: { $ref: '#/definitions/seriesId' }
      lot_size: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      version: { $ref: 'common.yaml#/definitions/count' }
      previous_strike: { $ref: 'common.yaml#/definitions/decimal' }
      previous_lot_size: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      previous_version: { $ref: 'common.yaml#/definitions/count' }

  expiryMoved:
    type: object
    required: [type, id, seq, contract, expiry, previous_last_trading_day, last_trading_day,
               effective_date]
    properties:
      type: { const: expiry.moved }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      previous_last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { type: [string, 'null'], format: date }

  listingMoved:
    type: object
    required: [type, id, seq, contract, session_date, previous_effective_date, effective_date]
    properties:
      type: { const: listing.moved }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      previous_effective_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }

  expiryEnded:
    type: object
    required: [type, id, seq, contract, expiry, last_trading_day, session_date, effective_date]
    properties:
      type: { const: expiry.ended }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }

  listingRestated:
    type: object
    required: [type, id, seq, contract, series_id, expiry, last_trading_day, strike, lot_size,
               version, session_date, effective_date, origin, why]
    properties:
      type: { const: listing.restated }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      series_id: { $ref: '#/definitions/seriesId' }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      strike: { $ref: 'common.yaml#/definitions/decimal' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      lot_size: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      version: { $ref: 'common.yaml#/definitions/count' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      origin: { $ref: '#/definitions/origin' }
      why:
        description: Empty where the series has its earlier grounds back.
        oneOf: [{ const: {} }, { $ref: '#/definitions/whyListed' }]

  sessionClosed:
    type: object
    required: [type, id, seq, contract, session_date, effective_date, status, high, low,
               reference, listed, policy, prices]
    properties:
      type: { const: session.closed }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }
      status:
        description: With `no_price` or `held`, the listing for the effective date is not finished.
        enum: [ok, stale, no_price, held, suspended]
      high: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      low: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      reference: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      listed:
        description: How many `series.listed` events this close published.
        type: integer
        minimum: 0
      policy: { type: string }
      prices: { $ref: '#/definitions/prices' }
      references:
        description: By expiry, where it was centred on a price other than `reference`.
        type: object
        propertyNames: { $ref: 'common.yaml#/definitions/expiry' }
        additionalProperties: { $ref: 'common.yaml#/definitions/decimal' }
      stale_expiries: { $ref: 'common.yaml#/definitions/expiries' }
      unpriced_expiries: { $ref: 'common.yaml#/definitions/expiries' }
      vetoed:
        description: What the close would have listed but for a veto.
        type: array
        items:
          type: object
          required: [expiry, strike, ruling_id]
          properties:
            expiry: { $ref: 'common.yaml#/definitions/expiry' }
            strike: { $ref: 'common.yaml#/definitions/decimal' }
            ruling_id: { $ref: 'common.yaml#/definitions/name' }
      held_because: { enum: [jump, gap, unconfirmed, too_many, incomplete, split_feed, adjustment,
                             fixed_point] }
      detail: { type: string, description: 'Why it is held, as a sentence.' }
      ruling_id: { $ref: 'common.yaml#/definitions/name' }
      reference_at: { $ref: 'common.yaml#/definitions/time' }
      unconfirmed: { $ref: '#/definitions/unconfirmed' }
      revision:
        description: How many times this session has closed before.
        type: integer
        minimum: 1
      withdrawn:
        description: How many `series.withdrawn` events this close published.
        type: integer
        minimum: 1
      restated:
        description: The first 2,000 series that stay listed after a correction, but for another reason.
        type: array
        items:
          type: object
          required: [expiry, strike, reason, rule, why]
          properties:
            expiry: { $ref: 'common.yaml#/definitions/expiry' }
            strike: { $ref: 'common.yaml#/definitions/decimal' }
            reason: { $ref: '#/definitions/listingReason' }
            rule: { $ref: '#/definitions/rule' }
            why: { $ref: '#/definitions/whyListed' }
      adjustments:
        description: The corporate actions that this close applied. The ratio is to 12 places.
        type: array
        items:
          type: object
          required: [ruling_id, ex_date, ratio]
          properties:
            ruling_id: { $ref: 'common.yaml#/definitions/name' }
            ex_date: { $ref: 'common.yaml#/definitions/date' }
            ratio: { $ref: 'common.yaml#/definitions/decimal' }
      adjusted_prices: { $ref: '#/definitions/prices' }
      feed:
        description: The feed's own prices, where they came late or the fields above do not say all.
        type: object
        required: [high, low, prices]
        properties:
          high: { $ref: 'common.yaml#/definitions/decimalOrNull' }
          low: { $ref: 'common.yaml#/definitions/decimalOrNull' }
          prices: { $ref: '#/definitions/prices' }
          reference_at: { $ref: 'common.yaml#/definitions/time' }
          unconfirmed: { $ref: '#/definitions/unconfirmed' }
          first:
            description: The low and high of the first tick or bar, where they show a gap.
            type: object
            additionalProperties: { $ref: 'journal.yaml#/definitions/twoPrices' }
          steps:
            description: Each step beyond the gap factor, from and to.
            type: object
            additionalProperties: { type: array, items: { $ref: 'journal.yaml#/definitions/twoPrices' } }
          awaited:
            description: The tick partitions that may have the rest of the day.
            type: array
            items: { type: integer }
    if: { properties: { status: { const: held } } }
    then: { required: [held_because, detail] }

  signedBy:
    description: Those whose signatures the worker checked, where it has a desk.
    type: array
    items: { $ref: 'common.yaml#/definitions/name' }

  rulingApplied:
    type: object
    required: [type, id, seq, contract, ruling_id, digest, kind, author, reason, effective_date,
               rule]
    properties:
      type: { const: ruling.applied }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      ruling_id: { $ref: 'common.yaml#/definitions/name' }
      digest: { $ref: '#/definitions/digest' }
      kind: { enum: [veto, add, request, price, import, revoke, delist, adjust] }
      author: { $ref: 'common.yaml#/definitions/name' }
      reason: { type: string }
      effective_date:
        description: Null only for an import with no date, made before the first session.
        type: [string, 'null']
        format: date
      rule: { type: [string, 'null'] }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      strikes: { $ref: 'common.yaml#/definitions/decimals' }
      above: { $ref: 'common.yaml#/definitions/count' }
      below: { $ref: 'common.yaml#/definitions/count' }
      decision: { enum: [grant, refuse] }
      price: { $ref: 'common.yaml#/definitions/decimal' }
      month: { $ref: 'common.yaml#/definitions/month' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      series: { $ref: '#/definitions/importedSeries' }
      already_announced: { $ref: '#/definitions/importedSeries' }
      imported: { $ref: 'common.yaml#/definitions/count' }
      lot_size: { $ref: 'common.yaml#/definitions/decimal' }
      high: { $ref: 'common.yaml#/definitions/decimal' }
      low: { $ref: 'common.yaml#/definitions/decimal' }
      revokes: { $ref: 'common.yaml#/definitions/name' }
      series_version: { $ref: 'common.yaml#/definitions/count' }
      ex_date: { $ref: 'common.yaml#/definitions/date' }
      ratio: { $ref: 'common.yaml#/definitions/decimal' }
      dividend: { $ref: 'common.yaml#/definitions/decimal' }
      old: { $ref: 'common.yaml#/definitions/decimal' }
      new: { $ref: 'common.yaml#/definitions/decimal' }
      subscription_price: { $ref: 'common.yaml#/definitions/decimal' }
      detail: { type: string, description: Something that its author may not expect. }
      at: { $ref: 'common.yaml#/definitions/time' }
      signed_by: { $ref: '#/definitions/signedBy' }
      in_session:
        description: It came after the day that the last close listed for had opened.
        type: boolean
      series_ids:
        description: The series that a delist of named strikes found.
        type: array
        items: { $ref: '#/definitions/seriesId' }
      book_date: { $ref: 'common.yaml#/definitions/date' }
      ruling:
        description: The ruling as the journal has it, less `type`, `version` and `at`.
        type: object
        additionalProperties: true
      id_suffix:
        description: An imported standard series' id is `CONTRACT/EXPIRY/STRIKE`, then this.
        type: string
    if: { properties: { kind: { const: import } } }
    then: { required: [series, imported] }

  rulingRefused:
    type: object
    required: [type, id, seq, contract, ruling_id, digest, kind, author, reason, cause, detail]
    properties:
      type: { const: ruling.refused }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      ruling_id: { $ref: 'common.yaml#/definitions/name' }
      digest: { $ref: '#/definitions/digest' }
      kind:
        description: Null if the ruling could not be read.
        enum: [veto, add, request, price, import, revoke, delist, adjust, null]
      author: { type: [string, 'null'] }
      reason: { type: [string, 'null'] }
      cause:
        enum: [malformed, id_reused, unknown_contract, unknown_expiry, no_policy, off_grid,
               not_business_day, too_early, too_late, duplicate, vetoed, too_many, not_held,
               no_price, unknown_ruling, not_revocable, not_listed, adjustment, suspended,
               unsigned]
      detail: { type: string }
      signed_by: { $ref: '#/definitions/signedBy' }
      at:
        description: When the ruling was sent.
        type: string
        format: date-time

  seq:
    description: Counts a contract's events from 1, with no gaps.
    type: integer
    minimum: 1
  seriesId:
    description: Names a series for its whole life, through any adjustment.
    type: string
  rule:
    description: The paragraph that the event rests on, or empty where there is none.
    type: string
  listingReason:
    enum: [new_expiry, ladder, breach_high, breach_low, gap, adjustment, discretion, request,
           import, restored]
  origin:
    description: The day from which a series counts as listed, and on what grounds.
    type: object
    required: [listed_on, reason, rule, ruling_id, basis]
    properties:
      listed_on: { type: [string, 'null'], format: date }
      reason: { $ref: '#/definitions/listingReason' }
      rule: { type: [string, 'null'] }
      ruling_id: { type: [string, 'null'] }
      basis:
        description: A ladder's reference, or a breach's extreme and threshold.
        type: [string, 'null']
  whyListed:
    oneOf:
      - $ref: '#/definitions/whyLadder'
      - $ref: '#/definitions/whyBreach'
      - $ref: '#/definitions/whyRuling'
  prices:
    description: References, by `spot` or by month.
    type: object
    propertyNames: { $ref: 'common.yaml#/definitions/priceKey' }
    additionalProperties: { $ref: 'common.yaml#/definitions/decimal' }
  unconfirmed:
    description: What would differ if the ticks in doubt counted, by `spot`, month, `high` or `low`.
    type: object
    additionalProperties: { $ref: 'common.yaml#/definitions/decimal' }
  importedSeries:
    description: >-
      By expiry. In `series` they are new to the book. In `already_announced` the last close had
      just listed them.
    type: object
    propertyNames: { $ref: 'common.yaml#/definitions/expiry' }
    additionalProperties:
      type: object
      required: [last_trading_day, strikes]
      properties:
        last_trading_day: { $ref: 'common.yaml#/definitions/date' }
        strikes: { $ref: 'common.yaml#/definitions/decimals' }
        series_ids:
          description: The id of each of the `strikes`, in their order.
          type: array
          items: { $ref: '#/definitions/seriesId' }
        adjusted:
          type: array
          items:
            type: object
            required: [series_id, strike, lot_size, version]
            properties:
              series_id: { $ref: '#/definitions/seriesId' }
              strike: { $ref: 'common.yaml#/definitions/decimal' }
              lot_size: { $ref: 'common.yaml#/definitions/decimal' }
              version: { $ref: 'common.yaml#/definitions/count' }
  rights: { const: [call, put] }
  digest:
    description: Equal for two sendings of one ruling.
    type: string
    pattern: '^[0-9a-f]{16}$'
  whyLadder:
    description: For a strike of a ladder. `atm` is null when the price is exactly halfway.
    type: object
    required: [policy, lifetime, reference, atm, step, scale]
    properties:
      policy: { type: string }
      lifetime: { type: integer, minimum: 1, description: In months. The front month is 1. }
      reference: { $ref: 'common.yaml#/definitions/decimal' }
      atm: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      ladder: { type: string, description: 'Its name, under a policy that combines ladders.' }
      step: { type: integer, description: Steps from the money. Negative is below it. }
      scale: { type: string }
  whyBreach:
    description: For a breach or a gap, the extreme and the strike that it passed.
    type: object
    required: [policy, extreme, threshold, scale]
    properties:
      policy: { type: string }
      extreme: { $ref: 'common.yaml#/definitions/decimal' }
      threshold: { $ref: 'common.yaml#/definitions/decimal' }
      scale: { type: string }
  whyRuling:
    description: The ruling behind an event. A late price or a closure gives only a `reason`.
    type: object
    anyOf: [{ required: [reason] }, { required: [ruling_id] }]
    properties:
      origin: { $ref: '#/definitions/origin' }
      ratio: { $ref: 'common.yaml#/definitions/decimal' }
      ruling_id: { $ref: 'common.yaml#/definitions/name' }
      author: { $ref: 'common.yaml#/definitions/name' }
      reason: { type: string }
