apiVersion: v1
kind: ConfigMap
metadata:
  name: strikeline-settings
data:
  STRIKELINE_BROKERS: kafka:9092
  STRIKELINE_TICKS: ticks
  STRIKELINE_PREFIX: strikeline
  STRIKELINE_CONTRACTS: /etc/strikeline/contracts.toml
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: strikeline-terms
data:
  contracts.toml: |
    [contracts.ESX]
    product = "ftse100"
    underlying = "UKX"
