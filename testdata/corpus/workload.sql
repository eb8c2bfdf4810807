/* Tables, indexes, joins, triggers, transactions, windows and both virtual tables. */
CREATE TABLE author(id INTEGER PRIMARY KEY, name TEXT UNIQUE NOT NULL);
CREATE TABLE book(id INTEGER PRIMARY KEY, author REFERENCES author, title TEXT, price REAL CHECK (price > 0));
CREATE TABLE log(entry);
CREATE INDEX book_author ON book(author, price);
CREATE TRIGGER priced AFTER UPDATE OF price ON book BEGIN INSERT INTO log VALUES (new.id); END;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20)
  INSERT INTO author SELECT i, printf('author %02d', i) FROM n;
INSERT INTO book(author, title, price)
  SELECT a.id, a.name || ' on ' || b.name, a.id * 1.5 + b.id FROM author a, author b WHERE b.id <= 10;
ANALYZE;
SELECT name, count(*), avg(price) FROM author JOIN book ON book.author = author.id
  GROUP BY name HAVING sum(price) > 300 ORDER BY 3 DESC LIMIT 3;
SELECT name FROM author LEFT JOIN book ON book.author = author.id AND price > 35
  WHERE book.id IS NULL AND name LIKE '%1_' EXCEPT SELECT name FROM author WHERE id IN (11, 12);
SELECT title, rank() OVER (PARTITION BY author ORDER BY price) FROM book WHERE author = 2 LIMIT 2;
BEGIN;
UPDATE book SET price = price * 2 WHERE author BETWEEN 3 AND 5;
SAVEPOINT inner_step;
DELETE FROM book WHERE id % 2;
ROLLBACK TO inner_step;
COMMIT;
INSERT INTO author VALUES (1, 'first') ON CONFLICT(id) DO UPDATE SET name = excluded.name;
ALTER TABLE book ADD COLUMN note DEFAULT '{"pages": 100}';
SELECT json_extract(note, '$.pages'), date('2000-01-01', '+1 month') FROM book LIMIT 1;
CREATE VIRTUAL TABLE words USING fts5(title);
INSERT INTO words SELECT title FROM book LIMIT 20;
SELECT count(*) FROM words WHERE words MATCH 'author AND 02';
CREATE VIRTUAL TABLE box USING rtree(id, low, high);
INSERT INTO box SELECT id, price, price + 1 FROM book LIMIT 20;
SELECT count(*) FROM box WHERE low > 5;
DROP TABLE log;
PRAGMA integrity_check;
