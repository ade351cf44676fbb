<Map xmlns="urn:example" xmlns:g="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink">
 <member><Lot g:id="a"><shape><g:Surface srsName="EPSG:32632" srsDimension="2"><g:patches><g:PolygonPatch>
  <g:exterior><g:Ring>
   <g:curveMember><g:LineString g:id="side"><g:posList>0 4 0 0 4 0</g:posList></g:LineString></g:curveMember>
   <g:curveMember><g:Curve><g:segments>
    <g:Arc><g:pos>4 0</g:pos><g:pos>4 4</g:pos><g:pos>0 4</g:pos></g:Arc>
   </g:segments></g:Curve></g:curveMember>
  </g:Ring></g:exterior>
 </g:PolygonPatch></g:patches></g:Surface></shape></Lot></member>
 <member><Lot g:id="b"><shape><g:Polygon><g:exterior><g:Ring>
  <g:curveMember xlink:href="#side"/>
  <g:curveMember><g:LineString><g:posList>4 0 -2 -2 0 4</g:posList></g:LineString></g:curveMember>
 </g:Ring></g:exterior></g:Polygon></shape></Lot></member>
</Map>
