package io.coreraid.service.internal.s3;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Base64;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.model.ChecksumAlgorithm;
import software.amazon.awssdk.services.s3.model.ChecksumMode;
import software.amazon.awssdk.services.s3.model.ChecksumType;
import software.amazon.awssdk.services.s3.model.CommonPrefix;
import software.amazon.awssdk.services.s3.model.CompleteMultipartUploadResponse;
import software.amazon.awssdk.services.s3.model.CompletedPart;
import software.amazon.awssdk.services.s3.model.UploadPartResponse;

class MultipartTest extends WithSdk {
  private static final int PART = 5 << 20;

  private String begin(String key) {
    return s3.createMultipartUpload(r -> r.bucket(B).key(key).contentType("video/mp4")).uploadId();
  }

  private CompletedPart upload(String id, int number, byte[] bytes) {
    UploadPartResponse part =
        s3.uploadPart(
            r -> r.bucket(B).key("a").uploadId(id).partNumber(number),
            RequestBody.fromBytes(bytes));
    return CompletedPart.builder()
        .partNumber(number)
        .eTag(part.eTag())
        .checksumCRC32(part.checksumCRC32())
        .build();
  }

  private CompleteMultipartUploadResponse complete(String id, String crc, CompletedPart... parts) {
    return s3.completeMultipartUpload(
        r ->
            r.bucket(B)
                .key("a")
                .uploadId(id)
                .checksumCRC32(crc)
                .multipartUpload(m -> m.parts(parts)));
  }

  private static byte[] crc(byte[] bytes) {
    CRC32 crc = new CRC32();
    crc.update(bytes);
    return ByteBuffer.allocate(4).putInt((int) crc.getValue()).array();
  }

  private static byte[] join(byte[]... pieces) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    Stream.of(pieces).forEach(out::writeBytes);
    return out.toByteArray();
  }

  @Test
  void partsOutliveTheCatalogAndBecomeOneObject() throws Exception {
    byte[] first = Noise.bytes(1, PART + 1);
    byte[] second = Noise.bytes(2, PART);
    byte[] last = Noise.bytes(3, 77);
    served.put("source", join(last, second));
    served.put("a", last);
    String id = begin("a");
    CompletedPart nine = upload(id, 9, last);
    upload(id, 1, last);
    upload(id, 10, last);
    CompletedPart one = upload(id, 1, first);
    served.close();
    served.rig.loseCatalogAndRecover(9);
    restart();
    served.caller.job("compact", "");
    String copied =
        s3.uploadPartCopy(
                r ->
                    r.sourceBucket(B)
                        .sourceKey("source")
                        .copySourceRange("bytes=77-" + (PART + 76))
                        .destinationBucket(B)
                        .destinationKey("a")
                        .uploadId(id)
                        .partNumber(2))
            .copyPartResult()
            .eTag();
    assertThat(s3.listPartsPaginator(r -> r.bucket(B).key("a").uploadId(id).maxParts(3)).parts())
        .extracting(part -> part.partNumber() + ":" + part.size())
        .containsExactly("1:" + (PART + 1), "2:" + PART, "9:77", "10:77");
    assertThat(served.get("a")).isEqualTo(last);
    assertThat(served.caller.status().get("objects").getAsInt()).isEqualTo(2);

    String tag =
        complete(id, null, one, CompletedPart.builder().partNumber(2).eTag(copied).build(), nine)
            .eTag();
    MessageDigest md5 = Digests.named("MD5");
    assertThat(tag)
        .isEqualTo(
            md5(join(md5.digest(first), md5.digest(second), md5.digest(last)))
                .replaceFirst("\"$", "-3\""));
    assertThat(served.get("a")).isEqualTo(join(first, second, last));
    var part = s3.getObjectAsBytes(r -> r.bucket(B).key("a").partNumber(2));
    assertThat(part.asByteArray()).isEqualTo(second);
    assertThat(part.response().partsCount() + part.response().contentType())
        .isEqualTo("3video/mp4");
    assertRefused(() -> upload(id, 3, last), "404 NoSuchUpload");
    assertThat(
            complete(
                    id, null, one, CompletedPart.builder().partNumber(2).eTag(copied).build(), nine)
                .eTag())
        .as("a retry")
        .isEqualTo(tag);
    assertRefused(() -> complete(id, null, one), "404 NoSuchUpload");
    served.caller.send("DELETE /default/a", new byte[0]).ok();
    served.caller.send("DELETE /default/source", new byte[0]).ok();
    assertThat(served.rig.groups()).isEmpty();
  }

  @Test
  void aWrongListOfPartsIsRefusedAndAnAbortFreesThem() throws Exception {
    String id = begin("a");
    CompletedPart one = upload(id, 1, new byte[10]);
    CompletedPart two = upload(id, 2, new byte[20]);
    assertRefused(() -> complete(id, null, one, two), "400 EntityTooSmall");
    assertRefused(() -> complete(id, null, two, one), "400 InvalidPartOrder");
    assertRefused(() -> complete(id, null, one.copy(p -> p.eTag(two.eTag()))), "400 InvalidPart");
    assertRefused(
        () -> complete(id, null, one.copy(p -> p.checksumCRC32(two.checksumCRC32()))),
        "400 InvalidPart");
    assertRefused(() -> complete(id, null, one.copy(p -> p.partNumber(3))), "400 InvalidPart");
    assertRefused(() -> upload(id, 10_001, new byte[1]), "400 InvalidArgument");
    assertRefused(
        () -> s3.abortMultipartUpload(r -> r.bucket(B).key("other").uploadId(id)),
        "404 NoSuchUpload");
    assertThat(served.rig.contents()).isEmpty();
    s3.abortMultipartUpload(r -> r.bucket(B).key("a").uploadId(id));
    assertThat(served.rig.groups()).isEmpty();
  }

  @ParameterizedTest
  @EnumSource(names = {"COMPOSITE", "FULL_OBJECT"})
  void theWholeObjectGetsItsChecksum(ChecksumType type) {
    byte[] first = Noise.bytes(1, PART + 3);
    byte[] last = Noise.bytes(2, 1001);
    String id =
        s3.createMultipartUpload(
                r ->
                    r.bucket(B)
                        .key("a")
                        .checksumAlgorithm(ChecksumAlgorithm.CRC32)
                        .checksumType(type))
            .uploadId();
    CompletedPart[] parts = {upload(id, 1, first), upload(id, 2, last)};
    assertRefused(() -> complete(id, "AAAAAA==", parts), "400 BadDigest");
    Base64.Encoder base64 = Base64.getEncoder();
    assertThat(complete(id, null, parts).checksumCRC32())
        .isEqualTo(
            type == ChecksumType.COMPOSITE
                ? base64.encodeToString(crc(join(crc(first), crc(last)))) + "-2"
                : base64.encodeToString(crc(join(first, last))));
    assertThat(
            s3.getObjectAsBytes(r -> r.bucket(B).key("a").checksumMode(ChecksumMode.ENABLED))
                .asByteArray())
        .isEqualTo(join(first, last));
  }

  @Test
  void uploadsAreListedAndThoseThatAreAbandonedExpire() throws Exception {
    List<String> ids = Stream.of("a", "a", "b/1", "b/2", "c").map(this::begin).toList();
    upload(ids.get(0), 1, Noise.bytes(1, 2_000_000));
    assertThat(s3.listMultipartUploadsPaginator(r -> r.bucket(B).maxUploads(1)).uploads())
        .extracting(upload -> upload.uploadId())
        .containsExactlyInAnyOrderElementsOf(ids);
    var pages = s3.listMultipartUploadsPaginator(r -> r.bucket(B).delimiter("/").maxUploads(3));
    assertThat(pages.uploads()).extracting(upload -> upload.key()).containsExactly("a", "a", "c");
    assertThat(pages.commonPrefixes()).extracting(CommonPrefix::prefix).containsExactly("b/");
    restart("upload-expiry = 1ms", "tidy-interval = 50ms");
    Served.eventually().until(() -> s3.listMultipartUploads(r -> r.bucket(B)).uploads().isEmpty());
    assertThat(served.rig.groups()).isEmpty();
  }
}
