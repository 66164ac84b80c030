-- Has a SQL_ASCII server send its bytes as they are, where it would refuse those that are not UTF-8.
select pg_catalog.set_config('client_encoding', 'SQL_ASCII', true)
where pg_catalog.getdatabaseencoding() = 'SQL_ASCII'
