$schema: http://json-schema.org/draft-07/schema#
title: Values that several topics share
definitions:
  decimal:
    description: An exact number above zero, with no exponent and no trailing zeros.
    type: string
    pattern: '^(0\.[0-9]*[1-9]|[1-9][0-9]*(\.[0-9]*[1-9])?)$'
  decimalOrNull:
    anyOf: [{ $ref: '#/definitions/decimal' }, { type: 'null' }]
  decimals:
    type: array
    items: { $ref: '#/definitions/decimal' }
  sentNumber:
    description: A number that others send. A string keeps every digit.
    type: [string, number]
  date: { type: string, format: date }
  time: { type: string, format: date-time }
  month: { type: string, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])$' }
  months:
    type: array
    items: { $ref: '#/definitions/month' }
  expiry:
    description: A contract month, or the nominal day of a weekly.
    type: string
    pattern: '^[0-9]{4}-(0[1-9]|1[0-2])(-[0-9]{2})?$'
  expiries:
    type: array
    items: { $ref: '#/definitions/expiry' }
  priceKey:
    description: The month of a future or a forward, or `spot` for ticks that name none.
    type: string
    pattern: '^(spot|[0-9]{4}-(0[1-9]|1[0-2]))$'
  name:
    description: Printable text that a user chose. It may hold any punctuation, `/` included.
    type: string
    minLength: 1
    maxLength: 100
  id:
    description: The same in every run and replay of the same input. Compare it; do not parse it.
    type: string
  count: { type: integer, minimum: 0 }
  version:
    description: The format of this record.
    const: 1
  rulebook:
    description: As much of the rulebook as version 1 of its format can say.
    type: object
    required: [products]
    properties:
      calendar: { type: object }
      products: { type: object }
  contracts:
    description: The contracts by name, with the keys that `rulebook` can serve. Defaults are left out.
    type: object
    additionalProperties:
      type: object
      required: [product, underlying]
      properties:
        product: { type: string }
        underlying: { $ref: '#/definitions/name' }
        cycle: { enum: [jan, feb, mar] }
        max_lifetime: { type: integer, minimum: 1 }
        scale: { type: string }
        centre: { enum: [spot, forward] }
  termsV2:
    description: As much of the rulebook as version 2 can say, and what `contracts` leaves out.
    type: object
    required: [rulebook, contracts]
    properties:
      rulebook:
        type: object
        required: [venues, products]
        properties:
          venues: { type: object }
          products: { type: object }
      contracts:
        description: >-
          Keys to add to those in `contracts`, by contract. Terms over 900,000 bytes have a string
          here instead, which holds every contract as JSON, compressed by zlib, in Python's Base85.
        type: [object, string]
  termsV3:
    description: >-
      Whatever the other keys leave out, to be merged table by table into the `rulebook` and
      `contracts` that they give. Terms over 900,000 bytes have it compressed, as in `v2`.
    type: [object, string]
