$schema: http://json-schema.org/draft-07/schema#
title: A tick or a journal record that did not count
type: object
required: [version, reason, detail, topic, partition, offset, symbol, original]
properties:
  version: { $ref: 'common.yaml#/definitions/version' }
  reason:
    enum: [too_large, not_json, unknown_schema, undecodable, bad_symbol, bad_time, bad_price,
           bad_month, future, late, spike, wide_quote, bar_outlier, bad_record]
  detail: { type: string }
  topic: { type: string }
  partition: { $ref: 'common.yaml#/definitions/count' }
  offset: { $ref: 'common.yaml#/definitions/count' }
  symbol: { type: [string, 'null'] }
  original:
    description: >-
      The first 1,024 bytes of the record, with those that are not UTF-8 escaped. For `late`,
      `spike`, `wide_quote` and `bar_outlier`, the tick as it was understood. Empty for a record
      batch that could not be unpacked.
    type: string
