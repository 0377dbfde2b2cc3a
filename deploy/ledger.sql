-- PostgreSQL's image runs this once, on an empty volume. Betagrid gets a database of its own, and no other right.
\getenv password POSTGRES_PASSWORD
CREATE ROLE betagrid LOGIN PASSWORD :'password';
CREATE DATABASE betagrid OWNER betagrid ENCODING 'UTF8' TEMPLATE template0;
-- Without a password, the superuser can log in only from within its own container.
ALTER ROLE CURRENT_USER PASSWORD NULL;
