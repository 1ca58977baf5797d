$schema: http://json-schema.org/draft-07/schema#
title: A record of the status topic
oneOf:
  - $ref: '#/definitions/status'
  - $ref: '#/definitions/terms'

definitions:
  status:
    type: object
    required: [version, type, underlying, product, partition, session_date, opens, closes, due,
               heard_at, prices]
    properties:
      version: { $ref: 'common.yaml#/definitions/version' }
      type: { const: status }
      underlying: { $ref: 'common.yaml#/definitions/name' }
      product: { type: string }
      partition: { type: integer, minimum: 0, description: Of the tick topic. }
      session_date: { $ref: 'common.yaml#/definitions/date' }
      opens: { $ref: 'common.yaml#/definitions/time' }
      closes: { $ref: 'common.yaml#/definitions/time' }
      due: { type: string, format: date-time, description: When the wall clock may close it. }
      heard_at:
        description: When the worker last read a tick of this underlying, by its own clock.
        type: string
        format: date-time
      prices:
        description: Those that count, or until any do, those of the open run.
        type: object
        propertyNames: { $ref: 'common.yaml#/definitions/priceKey' }
        additionalProperties:
          type: object
          required: [high, low, reference, last, at]
          properties:
            high: { $ref: 'common.yaml#/definitions/decimal' }
            low: { $ref: 'common.yaml#/definitions/decimal' }
            reference: { $ref: 'common.yaml#/definitions/decimalOrNull' }
            last: { $ref: 'common.yaml#/definitions/decimalOrNull' }
            at: { $ref: 'common.yaml#/definitions/time' }
            first: { oneOf: [{ $ref: 'journal.yaml#/definitions/twoPrices' }, { type: 'null' }] }
            steps: { type: array, items: { $ref: 'journal.yaml#/definitions/twoPrices' } }

  terms:
    type: object
    required: [version, type, rulebook, contracts]
    properties:
      version: { $ref: 'common.yaml#/definitions/version' }
      type: { const: terms }
      rulebook: { $ref: 'common.yaml#/definitions/rulebook' }
      contracts: { $ref: 'common.yaml#/definitions/contracts' }
      v2: { $ref: 'common.yaml#/definitions/termsV2' }
      v3: { $ref: 'common.yaml#/definitions/termsV3' }
