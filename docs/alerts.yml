# Example Prometheus alert rules for a fleet of players scraped as the job "playoutd".
groups:
  - name: playoutd
    rules:
      - alert: PlayerUnreachable
        expr: up{job="playoutd"} == 0
        for: 2m
        annotations: { summary: "{{ $labels.instance }} does not answer." }
      - alert: NothingPresented
        expr: playoutd_healthy == 0
        for: 1m
        annotations: { summary: "{{ $labels.instance }} does not present all that it should." }
      - alert: MediumStopped
        expr: playoutd_medium_stopped == 1
        for: 1m
        annotations: { summary: "{{ $labels.instance }}'s {{ $labels.medium }} stops at the stage {{ $labels.stage }}; its status page says why." }
      - alert: BackupDown
        expr: playoutd_source_state{role!="source",state="down"} == 1
        for: 15m
        annotations: { summary: "{{ $labels.instance }}'s {{ $labels.role }} (source {{ $labels.index }}) is down." }
      - alert: SourceAway
        expr: playoutd_state{state=~"fallback|pattern"} == 1
        for: 15m
        annotations: { summary: "{{ $labels.instance }} is playing its {{ $labels.state }}, not its source." }
      - alert: OutputMissing
        expr: playoutd_device_absent == 1
        for: 5m
        annotations: { summary: "{{ $labels.instance }} has lost its {{ $labels.medium }} output." }
      - alert: SoundGaps
        expr: rate(playoutd_audio_concealed_seconds_total[10m]) > 0.001
        for: 10m
        annotations: { summary: "{{ $labels.instance }} conceals over 0.1% of its sound." }
      - alert: PacketLoss
        expr: rate(playoutd_packets_lost_total[10m]) / rate(playoutd_packets_total[10m]) > 0.001
        for: 10m
        annotations: { summary: "{{ $labels.instance }} loses over 0.1% of its {{ $labels.medium }} after repair." }
      - alert: LipSyncOff
        expr: playoutd_lipsync_p95_seconds > 0.025
        for: 5m
        annotations: { summary: "{{ $labels.instance }} has picture and sound over 25 ms apart." }
      - alert: GroupApart
        expr: playoutd_group_offset_seconds > 0.002
        for: 5m
        annotations: { summary: "A member of {{ $labels.instance }}'s group is over 2 ms out of step." }
      - alert: BoardStrained
        expr: playoutd_temperature_celsius > 80 or playoutd_under_voltage == 1
        for: 5m
        annotations: { summary: "{{ $labels.instance }} is too hot, or its supply is too weak." }
      - alert: PlayerRestarting
        expr: resets(playoutd_uptime_seconds[1h]) > 2
        annotations: { summary: "{{ $labels.instance }} keeps restarting." }
