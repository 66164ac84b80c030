-- Two runs of this give the same record only if nothing was committed between them, and only in
-- sessions that agree on the settings named in $1.
select case
    -- A standby's snapshot does not list the running transactions, so their commits would not show.
    when not pg_catalog.pg_is_in_recovery()
         or pg_catalog.pg_snapshot_xmin(pg_catalog.pg_current_snapshot())
            = pg_catalog.pg_snapshot_xmax(pg_catalog.pg_current_snapshot())
    then row(
        pg_catalog.pg_current_snapshot(),
        pg_catalog.current_database(),
        pg_catalog.pg_postmaster_start_time(),
        -- After a backend's crash a snapshot can come again, with the same start time. Version 14 is
        -- slow to give statistics, but its recovery ends in a checkpoint.
        case when pg_catalog.current_setting('server_version_num') like '14%'
             then (pg_catalog.pg_control_checkpoint()).checkpoint_lsn end,
        case when pg_catalog.current_setting('server_version_num') not like '14%'
             then pg_catalog.pg_stat_get_bgwriter_stat_reset_time() end,
        array(select pg_catalog.current_setting(pg_catalog.unnest($1::pg_catalog.text[]), true)))
    end
