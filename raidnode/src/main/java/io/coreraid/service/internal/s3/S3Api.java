package io.coreraid.service.internal.s3;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.service.internal.auth.ApiHandler;
import io.coreraid.service.internal.auth.Authenticator;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.Exchange;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.metrics.Metrics;
import io.coreraid.service.internal.s3.form.Form;
import io.coreraid.service.internal.s3.policy.PublicAccess;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.batching.Change;
import io.coreraid.store.internal.batching.ChangeBatcher;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.uploads.PutBatcher;
import io.coreraid.store.internal.uploads.Staging;
import java.io.IOException;
import java.io.OutputStream;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;

/** Routes each S3 request to its operation, and reports failures as S3's XML errors. */
public final class S3Api implements ApiHandler {
  /** Enough for 1000 keys or rules, or 10,000 parts. */
  private static final int MAX_XML_BYTES = 4 << 20;

  private static final int MAX_OTHER_BYTES = 64 << 10;

  private final Engine engine;
  private final Authenticator authenticator;
  private final Writes writes;
  private final List<S3Operation> operations;

  public S3Api(
      ChangeBatcher changes, Staging staging, Metrics metrics, Authenticator authenticator) {
    this.authenticator = authenticator;
    engine = changes.engine();
    writes = new Writes(engine, staging, new PutBatcher(changes));
    operations = new S3Routes(changes, writes, staging, metrics, this::post).all();
  }

  @Override
  public List<String> requests() {
    return operations.stream().map(S3Operation::request).toList();
  }

  @Override
  public void handle(Call call, Consumer<String> naming) throws IOException {
    BucketKey bucketKey = BucketKey.of(call.path());
    S3Operation operation =
        operations.stream()
            .filter(each -> each.matches(call, bucketKey))
            .findFirst()
            .orElseThrow(
                () ->
                    call.key().isAnonymous()
                        ? call.denied()
                        : HttpError.notImplemented("this request"));
    admit(operation, call, bucketKey);
    naming.accept(operation.name());
    boolean unread = operation.takesContent() || call.key().isAnonymous();
    operation.handler().handle(unread ? withoutEmptyChecksum(call) : verified(call), bucketKey);
  }

  private void admit(S3Operation operation, Call call, BucketKey bucketKey) throws IOException {
    if (!operation.need().isMet(call, bucketKey, new PublicAccess(engine))) {
      throw call.denied();
    }
    operation.requireUnderstood(call);
    BucketKey.viewOf(call);
    new Encryption(engine).confirm(call, bucketKey);
  }

  /** Stores a form's file as a PUT by the key that signed its policy would. */
  private void post(Call call, BucketKey bucket) throws IOException {
    Form form =
        Form.read(call, bucket.bucket(), authenticator, engine.environment().clock().instant());
    if (form.put().key().readOnly()) {
      throw form.put().denied();
    }
    BucketKey bucketKey = BucketKey.of(form.put().path());
    admit(
        operations.stream()
            .filter(each -> each.name().equals(S3Routes.PUT_OBJECT))
            .findAny()
            .orElseThrow(),
        form.put(),
        bucketKey);
    form.acknowledge(
        bucketKey, Conditions.quoted(writes.store(form.put(), bucketKey, Change.Condition.NONE)));
  }

  /** Some SDKs put the checksum of no bytes into a presigned URL, whatever will be sent to it. */
  private static Call withoutEmptyChecksum(Call call) {
    ChecksumAlgorithm algorithm = ChecksumAlgorithm.in(call.headers()).orElse(null);
    if (algorithm == null
        || call.exchange().headers().containsKey(algorithm.header())
        || !Base64.getEncoder()
            .encodeToString(algorithm.newDigest().digest())
            .equals(call.header(algorithm.header()))) {
      return call;
    }
    Map<String, String> headers = new TreeMap<>(call.headers());
    headers.remove(algorithm.header());
    return new Call(
        call.exchange(),
        call.key(),
        call.path(),
        call.query(),
        headers,
        call.body(),
        call.trailers());
  }

  @Override
  public void refuse(Exchange exchange, IOException failure) {
    HttpError error = translate(failure);
    error.headers().forEach(exchange::setHeader);
    new XmlOut("Error")
        .add("Code", error.code())
        .add("Message", error.getMessage())
        .add("Resource", exchange.rawPath())
        .add("RequestId", exchange.id())
        .send(exchange, error.status());
  }

  /**
   * Reads a short body into memory, verifies it, and returns a call from which the body can be read
   * again.
   */
  private static Call verified(Call call) throws IOException {
    int limit =
        call.exchange().method().equals("POST") || call.query().containsKey("lifecycle")
            ? MAX_XML_BYTES
            : MAX_OTHER_BYTES;
    Call.requireAtMost(call.contentLength(), limit);
    Call whole = call.withBody(Call.readAll(call.body(), limit));
    // In a multipart request, a checksum header is of the object and not of the XML.
    Hashes.receive(
        whole,
        null,
        call.query().containsKey("uploadId") ? Map.of() : call.headers(),
        OutputStream.nullOutputStream());
    whole.body().reset();
    return whole;
  }

  private static HttpError translate(IOException failure) {
    String message = Failures.describe(failure);
    if (failure instanceof HttpError error) {
      return error;
    }
    if (failure instanceof StoreException.Invalid) {
      return HttpError.invalid(message);
    }
    if (failure instanceof StoreException.Busy) {
      return new HttpError(503, "SlowDown", message);
    }
    return failure instanceof StoreException.Refused
        ? new HttpError(503, "ServiceUnavailable", message)
        : new HttpError(500, "InternalError", message);
  }
}
