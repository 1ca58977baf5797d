$schema: http://json-schema.org/draft-07/schema#
title: A tick
description: Other fields are ignored. docs/operator/ticks.md says how to read a feed of another shape.
type: object
required: [symbol, ts]
anyOf: [{ required: [price] }, { required: [bid, ask] }]
properties:
  symbol: { type: string }
  ts:
    description: >-
      An RFC 3339 time with a zone; an epoch number of seconds, milliseconds, microseconds or
      nanoseconds; or a date, for a daily bar.
    type: [string, number]
  price: { $ref: 'common.yaml#/definitions/sentNumber' }
  month: { $ref: 'common.yaml#/definitions/month' }
  bid: { $ref: 'common.yaml#/definitions/sentNumber' }
  ask: { $ref: 'common.yaml#/definitions/sentNumber' }
  open: { $ref: 'common.yaml#/definitions/sentNumber' }
  high: { $ref: 'common.yaml#/definitions/sentNumber' }
  low: { $ref: 'common.yaml#/definitions/sentNumber' }
