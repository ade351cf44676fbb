<?xml version="1.0" encoding="UTF-8"?>
<m:Map xmlns:m="urn:example" xmlns:gml="http://www.opengis.net/gml">
 <gml:featureMember><m:Lot fid="a"><m:size>92</m:size><m:shape>
  <gml:Polygon srsName="EPSG:32632">
   <gml:outerBoundaryIs><gml:LinearRing>
    <gml:coordinates>0,0 10,0 10,10 0,10 0,0</gml:coordinates>
   </gml:LinearRing></gml:outerBoundaryIs>
   <gml:innerBoundaryIs><gml:LinearRing>
    <gml:coordinates>2,2 6,2 6,6 2,2</gml:coordinates>
   </gml:LinearRing></gml:innerBoundaryIs>
  </gml:Polygon>
 </m:shape></m:Lot></gml:featureMember>
</m:Map>
