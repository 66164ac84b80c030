\getenv password POSTGRES_PASSWORD
create role gateway login password :'password';
grant select on all tables in schema public to gateway;
