package io.coreraid.store.internal.catalog;

import io.coreraid.blocks.internal.io.Shortage;
import io.coreraid.error.StoreException;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteOpenMode;
import org.sqlite.util.LibraryLoaderUtil;

/**
 * One connection to the SQLite file. SQL errors are translated to {@link StoreException}s. Not
 * thread-safe.
 */
public final class Database implements Closeable {
  /** Takes one row of a result, and returns true to go on to the next. */
  interface RowReader {
    boolean read(ResultSet row) throws SQLException, IOException;
  }

  /** Statements that take effect together. */
  interface Work {
    void run() throws IOException;
  }

  private static final int ROWS_AT_ONCE = 200;
  private static final int BUSY_MILLIS = 30_000;
  private static final int MAX_IDLE_WAL_BYTES = 16 << 20;

  /**
   * The commit that copies the write-ahead log back waits for two syncs, so that is done seldom.
   */
  private static final int WAL_PAGES = 3900;

  private static final List<String> SCHEMA =
      List.of(
          "CREATE TABLE head (value BLOB NOT NULL, crc INTEGER NOT NULL)",
          "CREATE TABLE entries (key BLOB PRIMARY KEY, value BLOB NOT NULL, crc INTEGER NOT NULL)"
              + " WITHOUT ROWID",
          "CREATE TABLE garbage (sequence INTEGER, node INTEGER, path TEXT, PRIMARY KEY (sequence,"
              + " node, path)) WITHOUT ROWID",
          "CREATE TABLE damage (path TEXT PRIMARY KEY) WITHOUT ROWID",
          "CREATE TABLE failing (node INTEGER PRIMARY KEY, cause TEXT NOT NULL)",
          "CREATE TABLE scrubs (id INTEGER PRIMARY KEY, millis INTEGER NOT NULL)");

  private final Path file;
  private final Connection connection;
  private final Map<String, PreparedStatement> statements = new HashMap<>();

  private boolean reading;

  private Database(Path file, boolean create) throws IOException {
    this.file = file;
    SQLiteConfig config = new SQLiteConfig();
    config.setBusyTimeout(BUSY_MILLIS);
    config.setGetGeneratedKeys(false);
    config.setPragma(SQLiteConfig.Pragma.WAL_AUTOCHECKPOINT, String.valueOf(WAL_PAGES));
    config.setJournalSizeLimit(MAX_IDLE_WAL_BYTES);
    // The journal on the nodes is what makes a commit durable. SQLite need only stay consistent.
    config.setSynchronous(SQLiteConfig.SynchronousMode.NORMAL);
    if (create) {
      config.setJournalMode(SQLiteConfig.JournalMode.WAL);
    } else {
      config.resetOpenMode(SQLiteOpenMode.CREATE);
    }
    try {
      // As a URI, so that a '?' in the path is not taken for options.
      connection = config.createConnection("jdbc:sqlite:" + file.toUri().toASCIIString());
    } catch (SQLException e) {
      throw failure(e);
    }
  }

  public static Database open(Path file) throws IOException {
    return new Database(file, false);
  }

  /**
   * Copies SQLite's library for this machine into a directory. A process whose {@code
   * org.sqlite.lib.path} names that directory need not unpack the library itself.
   */
  public static void unpackLibrary(Path directory) throws IOException {
    String name = LibraryLoaderUtil.getNativeLibName();
    try (InputStream library =
        SQLiteConfig.class.getResourceAsStream(
            LibraryLoaderUtil.getNativeLibResourcePath() + "/" + name)) {
      if (library != null) {
        Files.copy(library, directory.resolve(name));
        directory.resolve(name).toFile().setExecutable(true);
      }
    }
  }

  /** Makes the empty tables in a new file. */
  public static void create(Path file) throws IOException {
    try (Database database = new Database(file, true)) {
      for (String table : SCHEMA) {
        database.execute(table);
      }
    }
  }

  /** Makes every query see one version of the file, until {@link #endReading}. */
  public void beginReading() throws IOException {
    execute("BEGIN");
    reading = true;
  }

  public void endReading() throws IOException {
    if (reading) {
      execute("COMMIT");
      reading = false;
    }
  }

  /** Throws unless SQLite's integrity check passes and the entries' tables match the schema. */
  public void checkStructure() throws IOException {
    List<String> answers = new ArrayList<>();
    query(row -> answers.add(row.getString(1)), "PRAGMA integrity_check(1)");
    query(row -> answers.add(row.getString(1)), "SELECT sql FROM sqlite_schema ORDER BY rowid");
    if (!answers.get(0).equals("ok") || !answers.containsAll(SCHEMA)) {
      throw damaged();
    }
  }

  void atomically(Work work) throws IOException {
    execute("BEGIN IMMEDIATE");
    try {
      work.run();
      execute("COMMIT");
    } catch (IOException | RuntimeException e) {
      try {
        execute("ROLLBACK");
      } catch (IOException alreadyRolledBack) {
        e.addSuppressed(alreadyRolledBack);
      }
      throw e;
    }
  }

  /** Returns how many rows it changed. */
  int execute(String sql, Object... parameters) throws IOException {
    try {
      return bind(sql, parameters).executeUpdate();
    } catch (SQLException e) {
      throw failure(e);
    }
  }

  /**
   * Runs a statement with a list of {@code row}s in place of its {@code %s}, many rows at a time.
   */
  void executeForAll(String sql, String row, List<List<Object>> rows) throws IOException {
    for (int done = 0, count; done < rows.size(); done += count) {
      // Each length of list is a prepared statement, so there are only two.
      count = rows.size() - done >= ROWS_AT_ONCE ? ROWS_AT_ONCE : 1;
      execute(
          sql.replace("%s", count == 1 ? row : String.join(",", Collections.nCopies(count, row))),
          rows.subList(done, done + count).stream().flatMap(List::stream).toArray());
    }
  }

  /** Makes an empty table with a primary key, in place of any of that name. */
  void recreate(String table, String columns) throws IOException {
    execute("DROP TABLE IF EXISTS " + table);
    execute("CREATE TABLE " + table + " (" + columns + ") WITHOUT ROWID");
  }

  /** The number in the result's first row; 0 if there is none. */
  long number(String sql, Object... parameters) throws IOException {
    long[] number = {0};
    query(
        row -> {
          number[0] = row.getLong(1);
          return false;
        },
        sql,
        parameters);
    return number[0];
  }

  /**
   * Passes each row of the result to the reader. The reader must not run the same SQL, because its
   * prepared statement is in use.
   */
  void query(RowReader reader, String sql, Object... parameters) throws IOException {
    try (ResultSet rows = bind(sql, parameters).executeQuery()) {
      boolean wanted = true;
      while (wanted && rows.next()) {
        wanted = reader.read(rows);
      }
    } catch (SQLException e) {
      throw failure(e);
    }
  }

  private PreparedStatement bind(String sql, Object... parameters) throws SQLException {
    PreparedStatement statement = statements.get(sql);
    if (statement == null) {
      statement = connection.prepareStatement(sql);
      statements.put(sql, statement);
    }
    for (int i = 0; i < parameters.length; i++) {
      statement.setObject(i + 1, parameters[i]);
    }
    return statement;
  }

  StoreException damaged() {
    return new StoreException.Corrupt(
        "the catalog " + file + " is damaged; 'coreraid recover' rebuilds it from the nodes");
  }

  private StoreException failure(SQLException cause) {
    // The driver finalises a statement that fails, so the cached statements cannot be reused.
    statements.clear();
    SQLiteErrorCode code = SQLiteErrorCode.getErrorCode(cause.getErrorCode() & 0xFF);
    if (code == SQLiteErrorCode.SQLITE_NOMEM) {
      throw Shortage.ofMemory(cause);
    }
    if (code == SQLiteErrorCode.SQLITE_CANTOPEN || code == SQLiteErrorCode.SQLITE_IOERR) {
      Shortage.requireSpareDescriptors();
    }
    return switch (code) {
      case SQLITE_CORRUPT, SQLITE_NOTADB, SQLITE_ERROR, SQLITE_CONSTRAINT -> {
        StoreException damaged = damaged();
        damaged.addSuppressed(cause);
        yield damaged;
      }
      case SQLITE_BUSY -> new StoreException.Busy("the catalog " + file + " is locked; try again");
      default ->
          new StoreException.DiskFailure(
              "cannot use the catalog " + file + ": " + cause.getMessage(), cause);
    };
  }

  @Override
  public void close() throws IOException {
    try {
      connection.close();
    } catch (SQLException e) {
      throw failure(e);
    }
  }
}
