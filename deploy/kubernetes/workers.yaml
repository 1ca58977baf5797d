apiVersion: apps/v1
kind: Deployment
metadata:
  name: strikeline
spec:
  replicas: 2
  # So that workers with different contracts files never run side by side.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/name: strikeline }
  template:
    metadata:
      labels: { app.kubernetes.io/name: strikeline }
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "6066"
    spec:
      automountServiceAccountToken: false
      # A service called strikeline-web would otherwise set STRIKELINE_WEB_PORT.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: strikeline }
      containers:
        - name: worker
          image: strikeline:0.3.0
          envFrom:
            - configMapRef: { name: strikeline-settings }
            - secretRef: { name: strikeline-secrets, optional: true }
          ports:
            - { name: web, containerPort: 6066 }
          startupProbe:
            httpGet: { path: /healthz, port: web }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: web }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: web }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 320Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: terms, mountPath: /etc/strikeline, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: terms
          configMap: { name: strikeline-terms }
        - name: scratch
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: strikeline
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: strikeline }
---
apiVersion: v1
kind: Service
metadata:
  name: strikeline
spec:
  selector: { app.kubernetes.io/name: strikeline }
  ports:
    - { name: web, port: 6066, targetPort: web }
