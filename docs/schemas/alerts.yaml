$schema: http://json-schema.org/draft-07/schema#
title: An alert
oneOf:
  - $ref: '#/definitions/breach'
  - $ref: '#/definitions/session'
  - $ref: '#/definitions/ticksLost'

definitions:
  breach:
    type: object
    required: [type, id, contract, session_date, expiry, side, extreme, threshold, at]
    properties:
      type: { const: alert.breach }
      id: { $ref: 'common.yaml#/definitions/id' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      side: { enum: [high, low] }
      extreme: { $ref: 'common.yaml#/definitions/decimal' }
      threshold: { $ref: 'common.yaml#/definitions/decimal' }
      at: { $ref: 'common.yaml#/definitions/time' }

  session:
    type: object
    required: [type, id, contract, session_date, detail]
    properties:
      type:
        enum: [alert.stale, alert.no_price, alert.held, alert.gap, alert.split_feed,
               alert.would_be_held, alert.late_price, alert.wrong_close, alert.unknown_contract]
      id: { $ref: 'common.yaml#/definitions/id' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      detail: { type: string }
      expiry: { $ref: 'common.yaml#/definitions/expiry' }
      expiries: { $ref: 'common.yaml#/definitions/expiries' }
      suggestion: { type: string, description: A command that would probably clear the hold. }

  ticksLost:
    type: object
    required: [type, id, contract, detail]
    properties:
      type: { const: alert.ticks_lost }
      id: { $ref: 'common.yaml#/definitions/id' }
      contract: { $ref: 'common.yaml#/definitions/name' }
      detail: { type: string }
