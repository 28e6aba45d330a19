# Prometheus alert rules. docs/operating.md says what to do about each.
groups:
  - name: floorplane-dataplane
    rules:
      - alert: DataplaneDown
        expr: up{job="floorplane-dataplane"} == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "The dataplane on {{ $labels.instance }} does not answer."}

      - alert: DataplaneRestarted
        expr: resets(floorplane_dataplane_uptime_seconds[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "The dataplane on {{ $labels.instance }} has restarted."}

      - alert: PortDown
        expr: floorplane_dataplane_port_up == 0
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "Port {{ $labels.port }} on {{ $labels.instance }} has no link."}

      - alert: GatewayUnreachable
        expr: floorplane_dataplane_gateway_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.gateway }} does not answer {{ $labels.instance }}."}

      - alert: WorkerBusy
        expr: >
          rate(floorplane_dataplane_worker_busy_seconds_total[1m])
          / rate(floorplane_dataplane_worker_run_seconds_total[1m]) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Worker {{ $labels.worker }} on {{ $labels.instance }} is nearly full."}

      # Only the reasons that are the server's own doing. Strangers cause the others at will.
      - alert: VoiceLost
        expr: >
          sum by (instance, reason) (rate(floorplane_dataplane_drops_total{
          reason=~"overload|late|no_buffer|tx_full|handover_full|srtp_exhausted"}[1m])) > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} drops packets as {{ $labels.reason }}."}

      - alert: PortMissesPackets
        expr: rate(floorplane_dataplane_port_drops_total{reason=~"port_rx_missed|port_rx_no_buffer"}[1m]) > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Port {{ $labels.port }} on {{ $labels.instance }} is not read in time."}

      - alert: BuffersLow
        expr: floorplane_dataplane_buffers_free / floorplane_dataplane_buffers < 0.1
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has under a tenth of its buffers free."}

      - alert: FloorAccessSlow
        expr: >
          histogram_quantile(0.99, sum by (instance, le)
          (rate(floorplane_dataplane_floor_access_seconds_bucket[5m]))) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Floor requests wait over 10 ms in {{ $labels.instance }}."}

  - name: floorplane-control
    rules:
      - alert: ControlDown
        expr: up{job="floorplane-control"} == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "Control on {{ $labels.instance }} does not answer."}

      - alert: ControlWithoutDataplane
        expr: floorplane_control_dataplane_up == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "Control on {{ $labels.instance }} cannot use its dataplane."}

      - alert: StoreFailing
        expr: floorplane_control_store_up == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "Control on {{ $labels.instance }} cannot store its state."}

      - alert: SipOverloaded
        expr: rate(floorplane_control_sip_overloaded_total[1m]) > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Control on {{ $labels.instance }} turns requests away."}

      - alert: CallSetupSlow
        expr: >
          histogram_quantile(0.95, sum by (instance, le)
          (rate(floorplane_control_call_setup_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Calls take over a second to set up on {{ $labels.instance }}."}
