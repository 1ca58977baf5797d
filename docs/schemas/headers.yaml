$schema: http://json-schema.org/draft-07/schema#
title: Kafka record headers, as UTF-8 text
definitions:
  input:
    description: >-
      `TOPIC/PARTITION/OFFSET`: all output of that input before the offset is published. Workers
      recover by it. A replay's output topic does not have it.
    type: string
    pattern: '^[A-Za-z0-9._-]+/[0-9]+/[0-9]+$'

  fingerprint:
    description: >-
      `OFFSET/CRC32` of the last input record read. By it a worker notices that the input was
      recreated or cut.
    type: string
    pattern: '^[0-9]+/[0-9]+$'

  tickEpoch:
    description: The worker's `--tick-epoch`, if it is not 0.
    type: string
    pattern: '^[0-9]+$'

  transactional:
    type: object
    required: [strikeline_input]
    properties:
      strikeline_input: { $ref: '#/definitions/input' }
      strikeline_fingerprint: { $ref: '#/definitions/fingerprint' }
      strikeline_tick_epoch: { $ref: '#/definitions/tickEpoch' }

  event:
    description: CloudEvents 1.0 in binary mode.
    type: object
    required: [ce_specversion, ce_type, ce_id, ce_source, ce_subject, ce_strikelineversion,
               content-type]
    properties:
      ce_specversion: { const: '1.0' }
      ce_type: { type: string, description: The value's `type`. }
      ce_id: { type: string, description: The value's `id`. }
      ce_source: { type: string, pattern: '^/strikeline/[A-Za-z0-9._-]+$' }
      ce_subject: { type: string, description: The contract. }
      ce_strikelineversion: { const: '1', description: The format of the value. }
      content-type: { const: application/json }
      strikeline_input: { $ref: '#/definitions/input' }
      strikeline_fingerprint: { $ref: '#/definitions/fingerprint' }
      strikeline_tick_epoch: { $ref: '#/definitions/tickEpoch' }
