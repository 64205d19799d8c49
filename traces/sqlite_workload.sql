-- Builds, indexes, joins and prunes two tables in memory: sqlite3 < sqlite_workload.sql
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, amount INTEGER, note TEXT);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 60000)
INSERT INTO orders SELECT i, i * 7919 % 5000, i * 104729 % 1000, printf('%.*c', i * 31 % 200, 'x') FROM n;
CREATE TABLE customers AS SELECT customer AS id, 'customer ' || customer AS name FROM orders GROUP BY customer;
CREATE INDEX by_customer ON orders(customer, amount);
SELECT count(*), max(length(notes)) FROM (
  SELECT name, group_concat(note) AS notes FROM customers JOIN orders ON customer = customers.id GROUP BY name);
UPDATE orders SET note = note || amount WHERE amount % 3 = 0;
DELETE FROM orders WHERE amount > 700;
VACUUM;
SELECT count(DISTINCT note) FROM orders;
