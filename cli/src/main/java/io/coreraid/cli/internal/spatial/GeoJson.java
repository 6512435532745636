package io.coreraid.cli.internal.spatial;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.client.internal.protocol.Json;
import java.util.ArrayList;
import java.util.List;

/** Answers as GeoJSON (RFC 7946), which has the longitude first. */
final class GeoJson {
  private record Geometry(String type, List<JsonElement> coordinates) {}

  private record Feature(String type, Geometry geometry, JsonObject properties) {}

  private record FeatureCollection(String type, List<Feature> features) {}

  private GeoJson() {}

  /**
   * Makes a point of each record's latitude and longitude. Its other plain fields are properties.
   */
  static Report of(List<?> places) {
    List<Feature> features = new ArrayList<>();
    for (Object place : places) {
      JsonObject fields = Json.merge(List.of(place));
      Geometry point =
          new Geometry("Point", List.of(fields.remove("longitude"), fields.remove("latitude")));
      fields.entrySet().removeIf(field -> !field.getValue().isJsonPrimitive());
      features.add(new Feature("Feature", point, fields));
    }
    return new Report(new FeatureCollection("FeatureCollection", features), List.of());
  }
}
