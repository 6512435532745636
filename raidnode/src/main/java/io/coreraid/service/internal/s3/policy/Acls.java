package io.coreraid.service.internal.s3.policy;

import io.coreraid.blocks.internal.io.WireWriter;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.http.HttpError;
import io.coreraid.service.internal.s3.protocol.BucketDocument;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.service.internal.s3.protocol.XmlIn;
import io.coreraid.service.internal.s3.protocol.XmlOut;
import io.coreraid.store.internal.catalog.BucketConfig;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.engine.Engine;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.Map;

/** The two ACLs that a bucket or an object can have: private, and public-read. */
public record Acls(Engine engine) {
  public static final String HEADER = "x-amz-acl";

  /** The field with an object's own ACL, which comes before its bucket's. */
  public static final String FIELD = ":acl";

  static final String PUBLIC = "public-read";

  public static final String PRIVATE = "private";
  private static final String EVERYBODY = "http://acs.amazonaws.com/groups/global/AllUsers";

  /** The field for the ACL in a request's header, if it has one. */
  public static Map<String, String> fieldsOf(Call call) throws HttpError {
    String name = call.header(HEADER);
    if (name != null
        && !List.of(PUBLIC, PRIVATE, "bucket-owner-full-control", "bucket-owner-read")
            .contains(name)) {
      throw HttpError.notImplemented("the ACL " + name);
    }
    return name == null ? Map.of() : Map.of(FIELD, name.equals(PUBLIC) ? PUBLIC : PRIVATE);
  }

  /** Gives a bucket that is being made the ACL in the request's header. */
  public static void initialise(Call call, BucketConfig config) throws HttpError {
    if (fieldsOf(call).containsValue(PUBLIC)) {
      if (!call.key().administers()) {
        throw call.denied();
      }
      config.put(BucketConfig.Part.ACL, new WireWriter().text(PUBLIC));
    }
  }

  static boolean isPublic(Catalog catalog, BucketKey bucketKey) throws IOException {
    return new BucketConfig(catalog, bucketKey.bucket())
        .text(BucketConfig.Part.ACL)
        .filter(PUBLIC::equals)
        .isPresent();
  }

  public void get(Call call, BucketKey bucketKey) throws IOException {
    String own =
        bucketKey.key().isEmpty()
            ? null
            : bucketKey.describe(engine, call).metadata().fields().get(FIELD);
    boolean open =
        engine.query(
            snapshot -> {
              bucketKey.requireBucket(snapshot.catalog());
              return own != null ? own.equals(PUBLIC) : isPublic(snapshot.catalog(), bucketKey);
            });
    XmlOut xml = new XmlOut("AccessControlPolicy").addOwner("Owner").begin("AccessControlList");
    xml.begin("Grant")
        .beginTyped("Grantee", "CanonicalUser")
        .add("ID", XmlOut.OWNER)
        .add("DisplayName", XmlOut.OWNER)
        .end()
        .add("Permission", "FULL_CONTROL")
        .end();
    if (open) {
      xml.begin("Grant")
          .beginTyped("Grantee", "Group")
          .add("URI", EVERYBODY)
          .end()
          .add("Permission", "READ")
          .end();
    }
    xml.send(call.exchange(), 200);
  }

  public void put(Call call, BucketKey bucketKey) throws IOException {
    if ((call.header(HEADER) != null) == (call.body().available() > 0)) {
      throw new HttpError(400, "InvalidRequest", "give either " + HEADER + " or a body");
    }
    String named = fieldsOf(call).get(FIELD);
    String acl = named != null ? named : parse(call.body());
    if (bucketKey.key().isEmpty()) {
      new BucketDocument(engine, BucketConfig.Part.ACL, "")
          .put(bucketKey, new WireWriter().text(acl));
    } else {
      bucketKey.relabel(
          engine,
          call,
          (snapshot, version) -> version.metadata().replacing(FIELD, Map.of(FIELD, acl)));
    }
    call.exchange().sendHead(200, 0);
  }

  private static String parse(InputStream body) throws HttpError {
    XmlIn root = XmlIn.parse(body, "AccessControlPolicy");
    root.allowOnly("Owner", "AccessControlList");
    XmlIn list =
        root.child("AccessControlList")
            .orElseThrow(() -> XmlIn.malformed("it needs AccessControlList"));
    list.allowOnly("Grant");
    String acl = PRIVATE;
    for (XmlIn grant : list.children()) {
      XmlIn grantee =
          grant.child("Grantee").orElseThrow(() -> XmlIn.malformed("Grant needs Grantee"));
      if (grantee.find("URI").orElse("").strip().equals(EVERYBODY)
          && grant.require("Permission").strip().equals("READ")) {
        acl = PUBLIC;
      } else if (!grantee.find("ID").orElse("").strip().equals(XmlOut.OWNER)) {
        throw HttpError.notImplemented("any grant but the owner's, and READ for AllUsers,");
      }
    }
    return acl;
  }
}
