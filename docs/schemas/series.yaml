$schema: http://json-schema.org/draft-07/schema#
title: An event of the series topic
oneOf:
  - $ref: '#/definitions/seriesListed'
  - $ref: '#/definitions/seriesWithdrawn'
  - $ref: '#/definitions/expiryEnded'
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
      expiry: { $ref: 'common.yaml#/definitions/month' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      strike: { $ref: 'common.yaml#/definitions/decimal' }
      rights: { $ref: '#/definitions/rights' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }
      reason: { enum: [new_expiry, ladder, breach_high, breach_low, discretion, request] }
      rule: { type: string, description: The paragraph that the listing rests on. }
      why:
        oneOf:
          - $ref: '#/definitions/whyLadder'
          - $ref: '#/definitions/whyBreach'
          - $ref: '#/definitions/whyRuling'

  seriesWithdrawn:
    type: object
    required: [type, id, seq, contract, expiry, last_trading_day, strike, rights, session_date,
               effective_date, reason, rule, why]
    properties:
      type: { const: series.withdrawn }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      expiry: { $ref: 'common.yaml#/definitions/month' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      strike: { $ref: 'common.yaml#/definitions/decimal' }
      rights: { $ref: '#/definitions/rights' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }
      reason: { const: veto }
      rule: { type: string }
      why: { $ref: '#/definitions/whyRuling' }

  expiryEnded:
    type: object
    required: [type, id, seq, contract, expiry, last_trading_day, session_date, effective_date]
    properties:
      type: { const: expiry.ended }
      id: { $ref: 'common.yaml#/definitions/id' }
      seq: { $ref: '#/definitions/seq' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      expiry: { $ref: 'common.yaml#/definitions/month' }
      last_trading_day: { $ref: 'common.yaml#/definitions/date' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      effective_date: { $ref: 'common.yaml#/definitions/date' }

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
        description: Only `ok` and `stale` finish the listing for the effective date.
        enum: [ok, stale, no_price, held]
      high: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      low: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      reference: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      listed:
        description: How many `series.listed` events this close published.
        type: integer
        minimum: 0
      policy: { type: string }
      prices:
        description: The references that the session was judged on.
        type: object
        propertyNames: { $ref: 'common.yaml#/definitions/priceKey' }
        additionalProperties: { $ref: 'common.yaml#/definitions/decimal' }
      references:
        description: By expiry, where it was centred on a price other than `reference`.
        type: object
        propertyNames: { $ref: 'common.yaml#/definitions/month' }
        additionalProperties: { $ref: 'common.yaml#/definitions/decimal' }
      stale_expiries: { $ref: 'common.yaml#/definitions/months' }
      unpriced_expiries: { $ref: 'common.yaml#/definitions/months' }
      vetoed:
        description: What the close would have listed but for a veto.
        type: array
        items:
          type: object
          required: [expiry, strike, ruling_id]
          properties:
            expiry: { $ref: 'common.yaml#/definitions/month' }
            strike: { $ref: 'common.yaml#/definitions/decimal' }
            ruling_id: { $ref: 'common.yaml#/definitions/name' }
      held_because: { enum: [jump, gap, unconfirmed, too_many, incomplete, split_feed] }
      detail: { type: string, description: 'Why it is held, as a sentence.' }
      ruling_id: { $ref: 'common.yaml#/definitions/name' }
    if: { properties: { status: { const: held } } }
    then: { required: [held_because, detail] }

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
      kind: { enum: [veto, add, request, price, import] }
      author: { $ref: 'common.yaml#/definitions/name' }
      reason: { type: string }
      effective_date:
        description: Null only for an import with no date, made before the first session.
        type: [string, 'null']
        format: date
      rule: { type: [string, 'null'] }
      expiry: { $ref: 'common.yaml#/definitions/month' }
      strikes: { $ref: 'common.yaml#/definitions/decimals' }
      above: { $ref: 'common.yaml#/definitions/count' }
      below: { $ref: 'common.yaml#/definitions/count' }
      decision: { enum: [grant, refuse] }
      price: { $ref: 'common.yaml#/definitions/decimal' }
      month: { $ref: 'common.yaml#/definitions/month' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      series:
        description: Of an import, the strikes that are new to the book, by expiry.
        type: object
        propertyNames: { $ref: 'common.yaml#/definitions/month' }
        additionalProperties:
          type: object
          required: [last_trading_day, strikes]
          properties:
            last_trading_day: { $ref: 'common.yaml#/definitions/date' }
            strikes: { $ref: 'common.yaml#/definitions/decimals' }
      imported: { $ref: 'common.yaml#/definitions/count' }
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
        enum: [veto, add, request, price, import, null]
      author: { type: [string, 'null'] }
      reason: { type: [string, 'null'] }
      cause:
        enum: [malformed, id_reused, unknown_contract, unknown_expiry, no_policy, off_grid,
               not_business_day, too_early, too_late, duplicate, vetoed, too_many, not_held,
               no_price]
      detail: { type: string }

  seq:
    description: Counts a contract's events from 1, with no gaps.
    type: integer
    minimum: 1
  rights: { const: [call, put] }
  digest:
    description: Equal for two sendings of one ruling.
    type: string
    pattern: '^[0-9a-f]{16}$'
  whyLadder:
    description: For `new_expiry` and `ladder`. `atm` is null when the price is exactly halfway.
    type: object
    required: [policy, lifetime, reference, atm, step, scale]
    properties:
      policy: { type: string }
      lifetime: { type: integer, minimum: 1, description: In months. The front month is 1. }
      reference: { $ref: 'common.yaml#/definitions/decimal' }
      atm: { $ref: 'common.yaml#/definitions/decimalOrNull' }
      step: { type: integer, description: Steps from the money. Negative is below it. }
      scale: { type: string }
  whyBreach:
    description: For `breach_high` and `breach_low`, the extreme and the strike that it passed.
    type: object
    required: [policy, extreme, threshold, scale]
    properties:
      policy: { type: string }
      extreme: { $ref: 'common.yaml#/definitions/decimal' }
      threshold: { $ref: 'common.yaml#/definitions/decimal' }
      scale: { type: string }
  whyRuling:
    description: For `discretion`, `request` and `veto`.
    type: object
    required: [ruling_id, author, reason]
    properties:
      ruling_id: { $ref: 'common.yaml#/definitions/name' }
      author: { $ref: 'common.yaml#/definitions/name' }
      reason: { type: string }
