$schema: http://json-schema.org/draft-07/schema#
title: A record of the journal
description: A field with its default value is left out. `partition` is that of the tick topic.
oneOf:
  - $ref: '#/definitions/ruling'
  - $ref: '#/definitions/opened'
  - $ref: '#/definitions/extremes'
  - $ref: '#/definitions/pricesSoFar'
  - $ref: '#/definitions/summary'
  - $ref: '#/definitions/pricesTooLate'
  - $ref: '#/definitions/ticksLost'
  - $ref: '#/definitions/terms'

definitions:
  ruling:
    description: A misspelt key must not pass for a default, so an unknown one is refused.
    type: object
    additionalProperties: false
    required: [version, type, id, kind, contract, author, reason]
    properties:
      version: { enum: [1, 3] }
      type: { const: ruling }
      id: { $ref: 'common.yaml#/definitions/name' }
      kind: { enum: [veto, add, request, price, import, revoke, delist, adjust] }
      contract: { $ref: 'common.yaml#/definitions/name' }
      author: { $ref: 'common.yaml#/definitions/name' }
      reason: { type: string, minLength: 1, maxLength: 2000 }
      date:
        description: The effective date, except that a price names its session.
        type: string
        format: date
      at: { type: string, format: date-time, description: When it was sent. }
      signatures:
        description: A ruling that has any is of version 3. See docs/operator/security.md.
        type: array
        maxItems: 10
        items:
          type: object
          additionalProperties: false
          required: [key, prefix, at, value]
          properties:
            key: { type: string, description: The signer's public key. }
            prefix: { type: string }
            at: { type: string, format: date-time }
            value: { type: string, description: An Ed25519 signature in base64. }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      strikes:
        type: array
        items: { $ref: 'common.yaml#/definitions/sentNumber' }
      above: { $ref: 'common.yaml#/definitions/count' }
      below: { $ref: 'common.yaml#/definitions/count' }
      decision: { enum: [grant, refuse] }
      price: { $ref: 'common.yaml#/definitions/sentNumber' }
      high: { $ref: 'common.yaml#/definitions/sentNumber' }
      low: { $ref: 'common.yaml#/definitions/sentNumber' }
      month: { $ref: 'common.yaml#/definitions/month' }
      series:
        description: Of an import, the strikes by expiry.
        type: object
        propertyNames: { $ref: 'common.yaml#/definitions/expiry' }
        additionalProperties:
          type: array
          items: { $ref: 'common.yaml#/definitions/sentNumber' }
      adjusted:
        description: Of an import, the series that a corporate action has adjusted.
        type: array
        items:
          type: object
          required: [expiry, strike, lot_size]
          properties:
            expiry: { $ref: 'common.yaml#/definitions/expiry' }
            strike: { $ref: 'common.yaml#/definitions/sentNumber' }
            lot_size: { $ref: 'common.yaml#/definitions/sentNumber' }
            version: { $ref: 'common.yaml#/definitions/count' }
      series_version: { $ref: 'common.yaml#/definitions/count' }
      revokes: { $ref: 'common.yaml#/definitions/name' }
      ratio: { $ref: 'common.yaml#/definitions/sentNumber' }
      dividend: { $ref: 'common.yaml#/definitions/sentNumber' }
      old: { $ref: 'common.yaml#/definitions/sentNumber' }
      new: { $ref: 'common.yaml#/definitions/sentNumber' }
      subscription_price: { $ref: 'common.yaml#/definitions/sentNumber' }

  opened:
    type: object
    required: [version, type, contract, partition, session_date]
    properties:
      version: { $ref: 'common.yaml#/definitions/version' }
      type: { const: opened }
      contract: { $ref: 'common.yaml#/definitions/name' }
      partition: { $ref: 'common.yaml#/definitions/count' }
      session_date: { $ref: 'common.yaml#/definitions/date' }

  extremes:
    type: object
    required: [version, type, contract, partition, session_date, high, low, at]
    properties:
      version: { $ref: 'common.yaml#/definitions/version' }
      type: { const: extremes }
      contract: { $ref: 'common.yaml#/definitions/name' }
      partition: { $ref: 'common.yaml#/definitions/count' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      high: { $ref: 'common.yaml#/definitions/decimal' }
      low: { $ref: 'common.yaml#/definitions/decimal' }
      at: { $ref: 'common.yaml#/definitions/time' }

  summary:
    type: object
    required: [version, type, contract, partition, session_date, previous_session, underlying,
               product, next_offset]
    properties:
      version: { enum: [1, 2, 3] }
      type: { const: summary }
      contract: { $ref: 'common.yaml#/definitions/name' }
      partition: { $ref: 'common.yaml#/definitions/count' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      previous_session: { $ref: 'common.yaml#/definitions/date' }
      underlying: { $ref: 'common.yaml#/definitions/name' }
      product: { type: string }
      next_offset: { type: integer, minimum: 0, description: The first tick after the session. }
      prices: { $ref: '#/definitions/pricesByKey' }
      memory:
        description: What the guards against bad prices carry into the next session.
        type: object
        propertyNames: { $ref: 'common.yaml#/definitions/priceKey' }
        additionalProperties:
          type: object
          properties:
            last: { $ref: 'common.yaml#/definitions/decimal' }
            previous_reference: { $ref: 'common.yaml#/definitions/decimal' }
            suspects:
              description: In version 1 only, the time and price of each unconfirmed tick.
              type: array
              items:
                type: array
                minItems: 2
                maxItems: 2
                items:
                  - $ref: 'common.yaml#/definitions/time'
                  - $ref: 'common.yaml#/definitions/decimal'
      guards:
        description: The guards' own state, by which late prices are judged. Only workers read it.
        type: object
        propertyNames: { $ref: 'common.yaml#/definitions/priceKey' }
        additionalProperties: { type: array }
      looks_fixed_point:
        description: The prices are whole and vast, and the feed was given no scale.
        type: boolean
      revision:
        description: Above 0 where late prices have changed an earlier summary.
        type: integer
        minimum: 0
      may_be_part:
        description: The ticks start late, and were read from a backlog.
        type: boolean
      incomplete: { type: boolean, description: Some of the session's ticks left the topic unread. }
      incomplete_before:
        description: Where that loss reaches into later sessions, the time of the next tick.
        type: string
        format: date-time

  pricesSoFar:
    description: Those of the spot or of one month, once a first price counts and after each sudden move.
    type: object
    required: [version, type, contract, partition, session_date, prices]
    properties:
      version: { $ref: 'common.yaml#/definitions/version' }
      type: { const: prices_so_far }
      contract: { $ref: 'common.yaml#/definitions/name' }
      partition: { $ref: 'common.yaml#/definitions/count' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      prices: { $ref: '#/definitions/pricesByKey' }

  pricesTooLate:
    description: A closed session's prices, with ticks that came after the next had opened.
    type: object
    required: [version, type, contract, partition, session_date, prices]
    properties:
      version: { $ref: 'common.yaml#/definitions/version' }
      type: { const: prices_too_late }
      contract: { $ref: 'common.yaml#/definitions/name' }
      partition: { $ref: 'common.yaml#/definitions/count' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      prices: { $ref: '#/definitions/pricesByKey' }

  pricesByKey:
    type: object
    propertyNames: { $ref: 'common.yaml#/definitions/priceKey' }
    additionalProperties: { $ref: '#/definitions/prices' }

  twoPrices:
    type: array
    minItems: 2
    maxItems: 2
    items: { $ref: 'common.yaml#/definitions/decimal' }

  prices:
    description: >-
      `first` is the low and high of the first tick or bar, unless they are the session's. `steps`
      are the first rise and fall beyond the gap factor, each from and to. `outliers` are the least
      and greatest of the bars' highs and lows that were left out but may be real. `unconfirmed` is
      what the prices would be if the ticks that were in doubt at the close counted.
    type: object
    required: [high, low]
    properties:
      high: { $ref: 'common.yaml#/definitions/decimal' }
      low: { $ref: 'common.yaml#/definitions/decimal' }
      reference: { $ref: 'common.yaml#/definitions/decimal' }
      reference_at: { $ref: 'common.yaml#/definitions/time' }
      first: { $ref: '#/definitions/twoPrices' }
      steps: { type: array, items: { $ref: '#/definitions/twoPrices' } }
      outliers: { $ref: '#/definitions/twoPrices' }
      unconfirmed:
        type: object
        required: [high, low]
        properties:
          high: { $ref: 'common.yaml#/definitions/decimal' }
          low: { $ref: 'common.yaml#/definitions/decimal' }
          reference: { $ref: 'common.yaml#/definitions/decimal' }
          reference_at: { $ref: 'common.yaml#/definitions/time' }

  ticksLost:
    type: object
    required: [version, type, contract, partition, first_offset, next_offset]
    properties:
      version: { $ref: 'common.yaml#/definitions/version' }
      type: { const: ticks_lost }
      contract: { $ref: 'common.yaml#/definitions/name' }
      partition: { $ref: 'common.yaml#/definitions/count' }
      first_offset: { $ref: 'common.yaml#/definitions/count' }
      next_offset: { $ref: 'common.yaml#/definitions/count' }

  terms:
    type: object
    required: [version, type, from_offset, terms]
    properties:
      version: { $ref: 'common.yaml#/definitions/version' }
      type: { const: terms }
      from_offset: { type: integer, minimum: 0, description: In this partition of the journal. }
      terms:
        type: object
        required: [rulebook, contracts]
        properties:
          rulebook: { $ref: 'common.yaml#/definitions/rulebook' }
          contracts: { $ref: 'common.yaml#/definitions/contracts' }
          v2: { $ref: 'common.yaml#/definitions/termsV2' }
          v3: { $ref: 'common.yaml#/definitions/termsV3' }
