package io.coreraid.hadoop;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.group.ExtentCache;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.remote.RemoteFiles;
import io.coreraid.client.internal.remote.ServiceClient;
import io.coreraid.hdfs.internal.dfs.Hdfs;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.views.ReadAhead;
import java.io.Closeable;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.URI;
import java.security.PrivilegedExceptionAction;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.security.token.Token;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A file system's connections: to its RaidNode, and once a file is read, to HDFS. Thread-safe. */
final class Session implements Closeable {
  static final String LOGGER = "io.coreraid.hadoop.CoreRaidFileSystem";

  private static final Logger LOG = LoggerFactory.getLogger(LOGGER);
  private static final Text TOKEN_KIND = new Text("CORERAID_KEY");

  private static final int CACHE_BYTES = 4 << 20;

  private final Configuration conf;
  private final RemoteFiles files;
  private final UserGroupInformation user;
  private final String endpoint;
  private final Map<String, Hdfs> clusters = new HashMap<>();
  private final ReadAhead readAhead = new ReadAhead();
  private final ExtentCache extents = new ExtentCache(CACHE_BYTES, 0);
  private long groupBytes;

  Session(URI name, Configuration conf) throws IOException {
    this.conf = conf;
    String bucket = Objects.toString(name.getAuthority(), "");
    Limits.checkBucket(bucket);
    endpoint = conf.getTrimmed("fs.coreraid.endpoint", "");
    user = UserGroupInformation.getCurrentUser();
    Map<String, String> credentials =
        new HashMap<>(key(conf, user.getCredentials().getToken(new Text(tokenService()))));
    if (endpoint.isEmpty() || credentials.isEmpty()) {
      throw new IOException(
          "set fs.coreraid.endpoint, and either fs.coreraid.key.file or fs.coreraid.access.key and"
              + " fs.coreraid.secret.key");
    }
    credentials.put("CORERAID_CA_FILE", conf.get("fs.coreraid.ca.file", ""));
    files =
        new RemoteFiles(
            ServiceClient.at(endpoint, credentials, LOG::warn)
                .presenting(conf.get("fs.coreraid.ticket", "")),
            bucket);
  }

  /** A task uses the key of whoever submitted its job. */
  private static Map<String, String> key(Configuration conf, @Nullable Token<?> token)
      throws IOException {
    if (token != null) {
      return Map.of(
          "CORERAID_ACCESS_KEY",
          new String(token.getIdentifier(), UTF_8),
          "CORERAID_SECRET_KEY",
          new String(token.getPassword(), UTF_8));
    }
    String file = conf.getTrimmed("fs.coreraid.key.file", "");
    if (!file.isEmpty()) {
      return Map.of("CORERAID_KEY_FILE", file);
    }
    char[] secret = conf.getPassword("fs.coreraid.secret.key");
    return secret == null
        ? Map.of()
        : Map.of(
            "CORERAID_ACCESS_KEY",
            conf.get("fs.coreraid.access.key", ""),
            "CORERAID_SECRET_KEY",
            new String(secret));
  }

  String tokenService() {
    return "coreraid+" + endpoint;
  }

  /** The access key as one of a job's tokens. */
  Token<?> token() {
    AccessKey key = files.client().key();
    return new Token<>(
        key.accessKey().getBytes(UTF_8),
        key.secretKey().getBytes(UTF_8),
        TOKEN_KIND,
        new Text(tokenService()));
  }

  RemoteFiles files() {
    return files;
  }

  ReadAhead readAhead() {
    return readAhead;
  }

  /** A columnar reader opens a file for its footer, and again for its data. */
  ExtentCache extents() {
    return extents;
  }

  String user() {
    return user.getShortUserName();
  }

  synchronized long groupBytes() throws IOException {
    if (groupBytes == 0) {
      groupBytes =
          files
              .stat("")
              .orElseThrow(() -> new FileNotFoundException("no bucket " + files.bucket()))
              .groupBytes();
    }
    return groupBytes;
  }

  synchronized Hdfs hdfs(String uri) throws IOException {
    Hdfs hdfs = clusters.get(uri);
    if (hdfs == null) {
      try {
        hdfs = user.doAs((PrivilegedExceptionAction<Hdfs>) () -> Hdfs.connect(uri, conf));
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new InterruptedIOException();
      }
      clusters.put(uri, hdfs);
    }
    return hdfs;
  }

  @Override
  public synchronized void close() throws IOException {
    for (Hdfs hdfs : clusters.values()) {
      hdfs.close();
    }
    clusters.clear();
  }
}
