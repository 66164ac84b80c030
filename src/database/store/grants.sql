-- What every format grants. It is run each time, since a restore may have left it out.
grant usage on schema rowgate to public;
grant select on rowgate.store_format to public;
grant execute on all functions in schema rowgate to public;
revoke execute on function rowgate.store_access() from public;
