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
    description: The calendar changes and the products in use, with the keys of a rulebook file.
    type: object
    required: [products]
    properties:
      calendar: { type: object }
      products: { type: object }
  contracts:
    description: The contracts by name, as in a contracts file. Defaults are left out.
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
